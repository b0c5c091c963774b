// Interfaces for the tests to list and watch.

/** Runs many `ip` commands in one process. */
export function ip(host, commands) {
  for (let at = 0; at < commands.length; at += 1000) {
    host.sh(`ip -batch - <<END\n${commands.slice(at, at + 1000).join('\n')}\nEND`)
  }
}

/** Adds one of each awkward kind: down, no carrier, no address, aliases, a peer, no broadcast, a bridge. */
export function addOddInterfaces(host) {
  ip(host, [
    'link add bare mtu 1400 type veth peer name lonely',
    'link set lonely up multicast off',
    'link add span type bridge',
    'addr add 10.4.0.1/30 brd + dev span',
    'addr add 10.5.0.1 peer 10.5.0.2 dev lonely',
    'addr add fec0::1/10 dev lonely nodad',
    'addr add 10.1.0.11/24 brd + dev eth0 label eth0:1',
    'addr add 10.6.0.1/16 brd + dev eth0 label eth0:1',
    'addr add 10.7.0.1/25 dev eth0 label eth0:two',
  ])
}

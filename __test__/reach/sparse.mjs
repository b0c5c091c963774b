// Sweeps of ranges in which 41 hosts are alive, for the tests in which this host drops requests.
import { inChild } from '../support.mjs'

const ALIVE = 41

/** For each family, the ranges behind the router and on the net of eth1. Each has room for 4,094 hosts. */
export const RANGES = {
  IPv4: { routed: '10.70.', onLink: '10.71.', length: 20, router: '10.1.0.254', far: '10.3.0.2' },
  IPv6: { routed: 'fd70::', onLink: 'fd71::', length: 116, router: 'fd01::254', far: 'fd03::2' },
}

const literal = (prefix, n) => (prefix.includes(':') ? `${prefix}${n.toString(16)}` : `${prefix}${n >> 8}.${n & 255}`)

/** The live hosts among the first `size` of a range, evenly spread. */
export const living = (prefix, size) =>
  Array.from({ length: ALIVE }, (_, index) => literal(prefix, Math.floor(((index + 1) * size) / ALIVE)))

function batch(host, lines) {
  host.sh(`ip -batch - <<END\n${lines.join('\n')}\nEND`)
}

/** Gives `far` the live hosts of the routed ranges. The router swallows what is sent to the others. */
export function addRoutedRanges(lab, size) {
  for (const { routed, length, router, far } of Object.values(RANGES)) {
    const [range, hosts] = [`${literal(routed, 0)}/${length}`, living(routed, size)]
    batch(
      lab.far,
      hosts.map((host) => `addr add ${host} dev lo`),
    )
    batch(lab.router, [`route add blackhole ${range}`, ...hosts.map((host) => `route add ${host} via ${far}`)])
    lab.receiver.sh(`ip route add ${range} via ${router}`)
  }
}

/** Gives sender1 the live hosts of the on-link ranges, for sweeps of `size` hosts. */
export function addOnLinkRanges(lab, size) {
  const [mac] = lab.receiver.sh('ip -brief link show eth1').match(/(\w\w:){5}\w\w/)
  // A real peer has a neighbour table of its own. This one shares the receiver's, which may be full.
  batch(
    lab.sender1,
    ['10.2.0.1', 'fd02::1', 'fe80::1'].map((own) => `neigh replace ${own} lladdr ${mac} dev eth1 nud permanent`),
  )
  for (const { onLink, length } of Object.values(RANGES)) {
    batch(
      lab.sender1,
      living(onLink, size).map((host) => `addr add ${host} dev eth1 ${host.includes(':') ? 'nodad' : ''}`),
    )
    lab.receiver.sh(`ip route add ${literal(onLink, 0)}/${length} dev eth1`)
  }
}

/** Gives an interface of the receiver a token bucket filter until the test ends. The result counts its drops. */
export function shape(t, lab, name, settings = 'rate 2mbit burst 4k limit 8k') {
  lab.receiver.sh(`tc qdisc add dev ${name} root tbf ${settings}`)
  t.teardown(() => lab.receiver.sh(`tc qdisc del dev ${name} root`))
  return () => Number(lab.receiver.sh(`tc -s qdisc show dev ${name}`).match(/dropped (\d+)/)[1])
}

/** Sweeps the first `size` hosts of a range in a new process, and resolves to those that were reachable. */
export async function reachable(t, prefix, size, options, env = {}) {
  async function program({ require }, literal, prefix, size, options) {
    const { InetAddress } = require('inetcast')
    const name = new Function(`return ${literal}`)()
    const hosts = Array.from({ length: size }, (_, index) => name(prefix, index + 1))
    const found = await Promise.all(hosts.map((host) => InetAddress.ofLiteral(host).isReachable(options)))
    console.log(JSON.stringify(hosts.filter((_, index) => found[index])))
  }
  const { stdout, stderr, code } = await inChild(program, {
    args: [String(literal), prefix, size, { timeout: 1000, ...options }],
    // On the portable path, Linux is not asked what it drops.
    env: { INETCAST_PORTABLE: '0', ...env },
    timeout: 300_000,
  })
  t.deepEqual({ stderr, code }, { stderr: '', code: 0 })
  return JSON.parse(stdout)
}

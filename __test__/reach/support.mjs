// What the reachability tests share.
import { readdirSync } from 'node:fs'
import { InetAddress } from 'inetcast'

/** A timeout for probes that will be answered: it only keeps a failure from hanging. */
export const LONG = 60_000
/** A timeout for probes that will not. */
export const SHORT = 150

export const FAMILIES = [
  { near: '10.1.0.2', far: '10.3.0.2', router: '10.1.0.254', vacant: '10.1.0.77', unrouted: '10.9.0.1' },
  { near: 'fd01::2', far: 'fd03::2', router: 'fd01::254', vacant: 'fd01::77', unrouted: 'fd09::1' },
]

/** Under npm, the first `nft` on the path is an unrelated tool that ava depends on. */
const NFT = 'PATH=/usr/sbin:/sbin:/usr/bin nft'

/** Runs a command with no capabilities. */
export const UNPRIVILEGED = ['setpriv', '--bounding-set=-all', '--inh-caps=-all']

/** nftables matches for the requests of each method. */
export const REQUESTS = {
  icmp: ['icmp type echo-request', 'icmpv6 type echo-request'],
  tcp: ['tcp flags syn'],
}

/** The reason that each method gives for a host that is there and listens on no port. */
export const PRESENT = { icmp: 'reply', tcp: 'refused' }

export function probe(literal, options) {
  return InetAddress.ofLiteral(literal).probe({ timeout: LONG, ...options })
}

/** The reason of a probe, followed by the responder if there is one. */
export async function outcome(literal, options) {
  const { reason, responder } = await probe(literal, options)
  return responder === null ? reason : `${reason} ${responder.toJSON()}`
}

/** Gives `host` these nftables rules until the test ends or the result is called. */
export function firewall(t, host, rules, { hook = 'input' } = {}) {
  host.sh(`${NFT} 'table inet test { chain ${hook} { type filter hook ${hook} priority 0; ${rules.join('; ')}; }; }'`)
  const lift = () => host.sh(`${NFT} flush ruleset`)
  t.teardown(lift)
  return lift
}

/** The packets that the counters in the rules of `host` have seen. */
export function counted(host) {
  return [...host.sh(`${NFT} list ruleset`).matchAll(/packets (\d+)/g)].reduce(
    (sum, [, count]) => sum + Number(count),
    0,
  )
}

/** Hosts limit the ICMP errors that they send, which would make one test depend on those before it. */
export function liftRateLimits(lab) {
  for (const host of [lab.receiver, lab.sender1, lab.router, lab.far]) {
    host.sysctl('ipv4/icmp_ratemask', 0)
    host.sysctl('ipv6/icmp/ratemask', '')
  }
}

/** Makes `far` answer for 10.64.0.0/16 and fd64::/64, and the router swallow 10.65.0.0/16 and fd65::/64. */
export function addRanges(lab) {
  lab.far.sysctl('ipv6/ip_nonlocal_bind', 1)
  lab.far.sh('ip route add local 10.64.0.0/16 dev lo; ip route add local fd64::/64 dev lo')
  lab.router.sh(`ip route add 10.64.0.0/16 via 10.3.0.2; ip route add fd64::/64 via fd03::2
    ip route add blackhole 10.65.0.0/16; ip route add blackhole fd65::/64`)
  lab.receiver.sh('ip route add 10.64.0.0/15 via 10.1.0.254; ip route add fd64::/15 via fd01::254')
}

/** This process's open descriptors and threads. */
export function resources() {
  return { descriptors: readdirSync('/proc/self/fd').length, threads: readdirSync('/proc/self/task').length }
}

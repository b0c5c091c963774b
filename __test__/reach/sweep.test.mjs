// Sweeps, under a small limit on descriptors, with each thing that the kernel can run short of.
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { addRanges, LONG, PRESENT } from './support.mjs'

const { test, lab } = useLab({ needs: ['prlimit', 'tc'] })

test.before(() => addRanges(lab))

/**
 * Probes each of `groups` in turn, all at once, and prints how many of each were reachable for which reason. It also
 * tells the most threads that the sweep added, and the fewest descriptors that it left free.
 */
async function sweep({ require }, method, groups) {
  const { InetAddress } = require('inetcast')
  const { readdirSync } = require('node:fs')
  const count = (what) => readdirSync(`/proc/self/${what}`).length
  const before = count('task')
  const peak = { threads: 0, free: 1024 }
  const watcher = setInterval(() => {
    peak.threads = Math.max(peak.threads, count('task') - before)
    peak.free = Math.min(peak.free, 1024 - count('fd'))
  }, 20)
  const tally = async ({ prefix, size, hosts = size, timeout }) => {
    const probes = Array.from({ length: size }, (_, index) => {
      const n = (index % hosts) + 1
      const literal = prefix.includes(':') ? `${prefix}${n.toString(16)}` : `${prefix}${n >> 8}.${n & 255}`
      return InetAddress.ofLiteral(literal).probe({ method, timeout })
    })
    const reasons = {}
    for (const { reason } of await Promise.all(probes)) reasons[reason] = (reasons[reason] ?? 0) + 1
    return reasons
  }
  const tallies = await Promise.all(groups.map(tally))
  clearInterval(watcher)
  console.log(JSON.stringify({ tallies, ...peak }))
}

async function swept(t, method, groups) {
  // On the portable path, Linux does not tell a raw socket what it drops.
  const env = { INETCAST_PORTABLE: '0' }
  const { stdout, stderr } = await inChild(sweep, { args: [method, groups], prefix: ['prlimit', '--nofile=1024'], env })
  t.is(stderr, '')
  const { tallies, threads, free } = JSON.parse(stdout)
  t.true(threads <= 1, `${threads} threads were added`)
  t.true(free >= 240, `${free} descriptors were left`)
  return tallies
}

function sweepTests(name, method, prepare = () => {}) {
  const present = PRESENT[method]

  test(`${name}: 10,000 hosts of each family all answer`, async (t) => {
    prepare()
    const groups = ['10.64.', 'fd64::'].map((prefix) => ({ prefix, size: 10_000, timeout: LONG }))
    t.deepEqual(await swept(t, method, groups), Array(2).fill({ [present]: 10_000 }))
  })

  test(`${name}: hosts that wait behind silent ones for longer than their timeout are still found`, async (t) => {
    const groups = [
      { prefix: '10.65.', size: 3000, timeout: 400 },
      { prefix: '10.64.', size: 1000, timeout: 400 },
    ]
    t.deepEqual(await swept(t, method, groups), [{ timeout: 3000 }, { [present]: 1000 }])
  })

  if (method === 'tcp') return

  test(`${name}: requests held for absent neighbours do not block the others`, async (t) => {
    t.teardown(() => lab.receiver.sh('ip route del 10.66.0.0/16; ip neigh flush dev eth1'))
    lab.receiver.sh('ip route add 10.66.0.0/16 dev eth1')
    // The kernel keeps these requests for as long as it asks for the neighbour, which here outlasts the test.
    lab.receiver.sysctl('ipv4/neigh/eth1/retrans_time_ms', 100_000)
    const groups = [
      { prefix: '10.66.', size: 24_000, hosts: 200, timeout: 400 },
      { prefix: '10.64.', size: 1000, timeout: 400 },
    ]
    t.deepEqual(await swept(t, method, groups), [{ timeout: 24_000 }, { reply: 1000 }])
  })

  test(`${name}: a link that drops what it cannot queue only slows the sweep`, async (t) => {
    t.teardown(() => lab.receiver.sh('tc qdisc del dev eth0 root'))
    lab.receiver.sh('tc qdisc add dev eth0 root tbf rate 2mbit burst 1600 limit 1600')
    t.deepEqual(await swept(t, method, [{ prefix: '10.64.', size: 3000, timeout: 400 }]), [{ reply: 3000 }])
  })
}

sweepTests('TCP', 'tcp')
sweepTests('raw socket', 'icmp')
sweepTests('ping socket', 'icmp', () => lab.receiver.sysctl('ipv4/ping_group_range', '0 0'))

test('TCP probes that never end take turns with the others', async (t) => {
  const { stdout, stderr } = await inChild(
    async ({ require }) => {
      const { InetAddress } = require('inetcast')
      const controller = new AbortController()
      const options = { method: 'tcp', timeout: Infinity, signal: controller.signal }
      const stuck = Array.from({ length: 120 }, (_, n) => InetAddress.ofLiteral(`10.65.0.${n}`).probe(options))
      console.log(await InetAddress.ofLiteral('10.64.0.1').isReachable({ method: 'tcp', timeout: 500 }))
      controller.abort()
      console.log([...new Set((await Promise.allSettled(stuck)).map(({ reason }) => reason.code))].join())
    },
    { prefix: ['prlimit', '--nofile=128'] },
  )
  t.deepEqual([stdout, stderr], ['true\nABORT_ERR\n', ''])
})

test('a process that is out of descriptors gets an error, not "unreachable", and recovers', async (t) => {
  const { stdout, stderr } = await inChild(
    async ({ require }) => {
      const { openSync, closeSync } = require('node:fs')
      const address = require('inetcast').InetAddress.ofLiteral('10.64.0.1')
      const outcomes = new Set()
      const held = []
      try {
        for (;;) held.push(openSync('/dev/null'))
      } catch {}
      for (let free = 0; free < 6; free++, closeSync(held.pop())) {
        for (const method of ['icmp', 'tcp']) {
          outcomes.add(await address.isReachable({ method, timeout: 60_000 }).catch((error) => error.code))
        }
      }
      console.log([...outcomes].join())
    },
    { prefix: ['prlimit', '--nofile=64'] },
  )
  t.deepEqual([stdout, stderr], ['EMFILE,true\n', ''])
})

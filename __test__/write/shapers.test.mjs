// A tbf costs a batch its segmentation only where the batch may meet it, and finding that out costs a batch nothing.
import { execFileSync } from 'node:child_process'
import { capabilities } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'

const { test, lab } = useLab({ needs: ['strace', 'tc', 'cc'] })

/** It refuses nothing, so only knowing of it can keep a batch from being segmented. */
const TBF = 'tbf rate 10gbit burst 1mb limit 10mb'

function change(t, script, undo) {
  lab.receiver.sh(script)
  t.teardown(() => lab.receiver.sh(undo))
}
const shape = (t, name) => change(t, `tc qdisc add dev ${name} root ${TBF}`, `tc qdisc del dev ${name} root`)

async function writer({ require }, options, steps) {
  const connection = await require('inetcast').UdpConnection.open(options)
  const datagrams = Array(8).fill(Buffer.alloc(200))
  for (const { call, sh, to, batches = 1, spread, each } of steps) {
    if (call) connection[call[0]](...call.slice(1))
    if (sh) await new Promise((resolve) => require('node:child_process').exec(sh, () => setTimeout(resolve, 1050)))
    require('node:fs').writeSync(2, '\nbegin\n')
    const endpoint = (port) => to && { address: to, port }
    if (spread) {
      connection.setAllowDirectWrite(false)
      const ports = Array.from({ length: spread * each }, (_, index) => 10_000 + Math.floor(index / each))
      await Promise.all(ports.map((port) => connection.write(datagrams[0], endpoint(port))))
    } else for (let batch = 0; batch < batches; batch++) await connection.writeBatch(datagrams, endpoint(9))
    require('node:fs').writeSync(2, '\nend\n')
  }
  await connection.close()
}

/**
 * For each step, the network system calls of its writes. A step may first `call` a method, or run `sh` and wait a
 * second. It writes `batches` to `to`, or else queues `each` datagrams for each of `spread` ports.
 */
async function trace(t, options, steps, env) {
  const prefix = ['strace', '-qq', '-r', '-e', 'trace=%network', '-e', 'signal=none', '-e', 'abbrev=none']
  const { code, stderr } = await inChild(writer, { args: [options, steps], prefix, env })
  t.is(code, 0, stderr.slice(-2000))
  return [...stderr.matchAll(/^begin$(.*?)^end$/gms)].map(([, text]) => {
    const count = (pattern) => text.match(pattern)?.length ?? 0
    const seconds = text.match(/^ +[\d.]+/gm).reduce((sum, each) => sum + Number(each), 0)
    return {
      segmented: count(/cmsg_level=SOL_UDP/g),
      surveys: count(/RTM_GETQDISC|nlmsg_type=0x26\b/g),
      routes: count(/RTM_GETROUTE|nlmsg_type=0x1a\b/g),
      questions: count(/ (socket|getsockname|getpeername|getsockopt)\(/g),
      /** How often the answers may have been asked for, as they hold for a second. */
      periods: Math.floor(seconds) + 2,
    }
  })
}

/** Asserts which steps are segmented: those that are `clear`. */
async function check(t, options, steps, env) {
  const traced = await trace(t, options, steps, env)
  t.deepEqual(
    traced.map(({ segmented }, index) => ({ ...steps[index], clear: segmented > 0 })),
    steps.map((step) => ({ ...step, clear: step.clear && capabilities.sendOffload })),
  )
}
const clear = (to, more) => ({ to, clear: true, ...more })
const shaped = (to, more) => ({ to, clear: false, ...more })

test('the route decides, for each destination', async (t) => {
  shape(t, 'eth1')
  const four = [clear('10.1.0.2'), shaped('10.2.0.2'), clear('10.3.0.2'), clear('127.0.0.1'), clear('10.2.0.1')]
  await check(t, { broadcast: true }, [...four, clear('10.1.0.255'), shaped('10.2.0.255')])
  await check(t, { family: 6 }, [clear('fd01::2'), shaped('fd02::2'), clear('fd03::2'), clear('::1'), ...four])
})

test('the zone decides', async (t) => {
  shape(t, 'eth1')
  const steps = [clear('fe80::2%eth0'), shaped('fe80::2%eth1'), clear('ff02::9%eth0'), shaped('ff02::9%eth1')]
  await check(t, { family: 6, multicastInterface: 'eth0' }, steps)
  await check(t, { address: 'fe80::1%eth1' }, [shaped('ff15::9')])
  await check(t, { address: 'fe80::1%eth0' }, [clear('ff15::9')])
})

test('the multicast interface decides, and without one the source or the route', async (t) => {
  shape(t, 'eth1')
  change(t, 'ip route add 239.0.0.0/8 dev eth1', 'ip route del 239.0.0.0/8')
  const by = (name) => ({ call: ['setOption', 'multicastInterface', name] })
  const steps = (group) => [clear(group, by('eth0')), shaped(group, by('eth1')), clear(group, by('eth0'))]
  await check(t, {}, [...steps('239.1.1.1'), shaped('10.2.0.2'), shaped('239.1.1.1', by(null))])
  await check(t, { family: 6 }, [...steps('ff15::9'), ...steps('239.1.1.1')])
  await check(t, { address: '10.1.0.1' }, [clear('239.1.1.1')])
})

test('the peer decides, whichever it is now', async (t) => {
  shape(t, 'eth1')
  const peer = (address) => ({ call: ['connect', { address, port: 9 }] })
  const leave = clear('10.1.0.2', { call: ['disconnect'] })
  await check(t, {}, [clear(undefined, peer('10.1.0.2')), leave, shaped(undefined, peer('10.2.0.2')), leave])
})

test('a rule decides that looks at the source, a port or the type of service', async (t) => {
  shape(t, 'eth1')
  change(t, 'ip route add default via 10.2.0.2 table 7', 'ip route flush table 7')
  for (const selector of ['from 10.1.0.1', 'sport 7000', 'tos 0x10']) {
    change(t, `ip rule add ${selector} table 7`, `ip rule del ${selector} table 7`)
  }
  await check(t, {}, [clear('10.3.0.2'), shaped('10.3.0.2', { call: ['setOption', 'tos', 0x10] })])
  await check(t, { address: '10.1.0.1' }, [shaped('10.3.0.2')])
  await check(t, { port: 7000 }, [shaped('10.3.0.2')])
})

test('a route that changes under a running connection is followed', async (t) => {
  shape(t, 'eth1')
  t.teardown(() => lab.receiver.sh('ip route del 10.3.0.2'))
  await check(t, {}, [clear('10.3.0.2'), shaped('10.3.0.2', { sh: 'ip route add 10.3.0.2 via 10.2.0.2' })])
})

test('any of several next hops may be the one', async (t) => {
  shape(t, 'eth1')
  for (const [net, hosts, hops, family] of [
    ['10.8.0.0/16', '10.8.0.', ['10.1.0.2', '10.2.0.2'], 4],
    ['fd08::/64', 'fd08::', ['fd01::2', 'fd02::2'], 6],
  ]) {
    change(t, `ip route add ${net} nexthop via ${hops[0]} nexthop via ${hops[1]}`, `ip route del ${net}`)
    const steps = Array.from({ length: 9 }, (_, index) => shaped(hosts + (index + 1)))
    await check(t, { family }, [clear(hops[0]), ...steps])
  }
})

test('a tbf counts that is the child of another discipline', async (t) => {
  const tree = `tc qdisc add dev eth1 root handle 1: htb default 1
    tc class add dev eth1 parent 1: classid 1:1 htb rate 10gbit
    tc qdisc add dev eth1 parent 1:1 ${TBF}`
  change(t, tree, 'tc qdisc del dev eth1 root')
  await check(t, {}, [clear('10.1.0.2'), shaped('10.2.0.2')])
})

test('a tbf counts that is beneath the interface, and not one on its peer or above it', async (t) => {
  const stack = (n) => `ip link add port${n} up type veth peer name peer${n}; ip link set peer${n} up
    ip link add bridge${n} up type bridge; ip link set port${n} master bridge${n}
    ip link add top${n} up link bridge${n} type macvlan; ip link add side${n} up link bridge${n} type macvlan
    ip addr add 10.${n}.0.1/24 dev bridge${n}; ip addr add 10.${n}.1.1/24 dev top${n}`
  for (const n of [5, 6]) change(t, stack(n), `ip link del bridge${n}; ip link del port${n}`)
  for (const name of ['port5', 'peer6', 'side6']) lab.receiver.sh(`tc qdisc add dev ${name} root ${TBF}`)
  await check(t, {}, [shaped('10.5.0.2'), shaped('10.5.1.2'), clear('10.6.0.2'), clear('10.6.1.2')])
})

test("a tunnel, or a rule for the firewall's mark, may lead to any tbf", async (t) => {
  const tunnel = 'ip link add tunnel up type vxlan id 4 remote 10.2.0.2 dstport 4789'
  change(t, `${tunnel}; ip addr add 10.7.0.1/24 dev tunnel`, 'ip link del tunnel')
  await check(t, {}, [clear('10.7.0.2')])
  shape(t, 'eth1')
  await check(t, {}, [shaped('10.7.0.2'), clear('10.1.0.2')])
  change(t, 'ip rule add fwmark 1 table 7', 'ip rule del fwmark 1 table 7')
  await check(t, { multicastInterface: 'eth0' }, [shaped('10.1.0.2'), clear('239.1.1.1')])
})

test('without netlink a batch goes, as if there were a tbf', async (t) => {
  const input = `#include <errno.h>
    #include <sys/socket.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int socket(int domain, int type, int protocol) {
      if (domain != AF_NETLINK) return syscall(SYS_socket, domain, type, protocol);
      errno = EAFNOSUPPORT;
      return -1;
    }`
  execFileSync('cc', ['-shared', '-fPIC', '-o', '/run/no-netlink.so', '-xc', '-'], { input })
  shape(t, 'eth1')
  const env = { LD_PRELOAD: '/run/no-netlink.so' }
  await check(t, {}, [shaped('10.2.0.2')], env)
  const [{ questions, periods }] = await trace(t, {}, [{ to: '10.2.0.2', batches: 200 }], env)
  t.true(questions <= 4 + periods, `${questions} questions`)
})

test('the questions to the kernel do not grow with the batches', async (t) => {
  shape(t, 'eth1')
  // A group behind a shaper takes the most care, since it is also looped back.
  const steps = ['10.1.0.2', '10.2.0.2', '239.1.1.1'].map((to) => ({ to, batches: 100 }))
  const traced = await trace(t, { multicastInterface: 'eth1' }, steps)
  t.is(traced[0].segmented >= 100, capabilities.sendOffload)
  for (const { questions, periods } of traced) t.true(questions <= 4 + 5 * periods, `${questions} questions`)
})

test('many destinations cost a bounded number of lookups, and lone datagrams none', async (t) => {
  shape(t, 'eth1')
  const to = '127.0.0.1'
  const [lone, pairs] = await trace(t, { maxAsyncWriteQueueSize: 1 << 24 }, [
    { to, spread: 500, each: 1 },
    { to, spread: 4000, each: 2 },
  ])
  t.is(lone.routes, 0)
  t.is(pairs.segmented > 0, capabilities.sendOffload)
  // A route to this host takes one question.
  t.true(pairs.routes > 0 && pairs.routes <= 1024 * (pairs.surveys + 1), `${pairs.routes} routes`)
  t.true(pairs.surveys <= pairs.periods)
})

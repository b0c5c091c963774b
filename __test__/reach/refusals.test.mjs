// Probes on a system that refuses one of the calls that they make: each falls back, or fails with the cause.
import { NetworkInterface } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { refusing } from './refuse.mjs'
import { LONG, liftRateLimits, PRESENT } from './support.mjs'

const { test, lab } = useLab({ needs: ['cc', 'strace'] })

test.before(() => liftRateLimits(lab))

/** Starts the probes, which are `[host, options]`, all at once, and prints the reason or the error of each. */
async function program({ require }, probes, timeout) {
  const { InetAddress } = require('inetcast')
  const describe = ([host, options]) =>
    InetAddress.ofLiteral(host)
      .probe({ timeout, ...options })
      .then(
        ({ reason }) => reason,
        ({ code, syscall }) => `${syscall} ${code}`,
      )
  console.log(JSON.stringify(await Promise.all(probes.map(describe))))
}

async function without(calls, probes) {
  const { stdout, stderr } = await inChild(program, { args: [probes, LONG / 6], env: refusing(calls) })
  return stderr || JSON.parse(stdout)
}

const [ICMP, TCP] = [{ method: 'icmp' }, { method: 'tcp' }]
const both = (options) => ['10.3.0.2', 'fd03::2'].map((host) => [host, options])
const twice = (outcome) => [outcome, outcome]

function refusalTests(name, method, prepare = () => {}) {
  const present = PRESENT[method]

  test(`${name}: a zone is enough where a socket may not be tied to an interface`, async (t) => {
    prepare()
    // An earlier test's search for the missing neighbour could give up during this one's probe.
    lab.receiver.sh('ip -6 neigh flush dev eth1')
    const probes = [
      ['fe80::2%eth0', { method }],
      ['fe80::254', { method, interface: 'eth0' }],
      // Only the net of eth0 has the router.
      ['fe80::254%eth1', { method, timeout: 300 }],
      ['fd01::2', { method, interface: 'eth0' }],
    ]
    t.deepEqual(await without('device', probes), [present, present, 'timeout', 'setsockopt EPERM'])
  })

  test(`${name}: a socket is tied by name where it cannot be by index`, async (t) => {
    const probes = [...both({ method, interface: 'eth0' }), ['fd03::2', { method, interface: 'eth1' }]]
    t.deepEqual(await without('index', probes), [present, present, 'unreachable'])
  })

  test(`${name}: netlink, getrandom and the socket options are optional, unless a TTL is asked for`, async (t) => {
    const zoned = `fe80::2%${NetworkInterface.getByName('eth0').getIndex()}`
    const probes = [...both({ method }), [zoned, { method }], ...both({ method, ttl: 5 })]
    t.deepEqual(await without('netlink getrandom setsockopt', probes), [
      ...Array(3).fill(present),
      ...twice('setsockopt ENOPROTOOPT'),
    ])
  })

  if (method === 'tcp') return

  test(`${name}: options that cannot be read are done without`, async (t) => {
    t.deepEqual(await without('getsockopt', both(ICMP)), twice('reply'))
  })

  test(`${name}: a refusal to send or to receive is an error`, async (t) => {
    for (const call of ['sendto', 'recvfrom']) {
      t.deepEqual(
        await without(call, both({ method, timeout: call === 'sendto' ? 100 : LONG })),
        twice(`${call} ENOSYS`),
      )
    }
  })

  test(`${name}: an error queue that cannot be read is given up`, async (t) => {
    const probes = [...both({ method, ttl: 1, timeout: 300 }), ...both(ICMP)]
    const prefix = ['strace', '-fqq', '--seccomp-bpf', '-etrace=recvfrom', '-esignal=none']
    const env = { ...refusing('recvmsg'), INETCAST_PORTABLE: '0' }
    const { stdout, stderr } = await inChild(program, { args: [probes, LONG], env, prefix })
    t.deepEqual(JSON.parse(stdout).slice(2), twice('reply'))
    const idleReads = stderr.match(/EAGAIN/g).length
    t.true(idleReads < 50, `${idleReads} reads found nothing`)
  })
}

refusalTests('TCP', 'tcp')
refusalTests('raw socket', 'icmp')
refusalTests('ping socket', 'icmp', () => lab.receiver.sysctl('ipv4/ping_group_range', '0 0'))

test('TCP: a refusal to connect, or to tell how that went, is an error', async (t) => {
  t.deepEqual(await without('connect', both(TCP)), twice('connect ENOSYS'))
  t.deepEqual(await without('getpeername', both(TCP)), twice('getpeername ENOSYS'))
  t.deepEqual(await without('getsockopt', both(TCP)), twice('getsockopt ENOPROTOOPT'))
})

test('auto uses TCP on a system that knows no ICMP socket', async (t) => {
  t.deepEqual(await without('icmp', both({})), twice('refused'))
})

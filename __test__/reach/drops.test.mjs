// Sweeps in which this host drops requests, or keeps them waiting. __test__/stock has those of a full neighbour table.
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { refusing } from './refuse.mjs'
import { addOnLinkRanges, addRoutedRanges, living, RANGES, reachable, shape } from './sparse.mjs'
import { FAMILIES, firewall, LONG, outcome, PRESENT, REQUESTS, SHORT } from './support.mjs'

const { test, lab } = useLab({ needs: ['cc', 'nft', 'tc'] })

const SIZE = 1021

test.before(() => {
  addRoutedRanges(lab, SIZE)
  addOnLinkRanges(lab, SIZE)
})

/** Sweeps a range of each family at the same time. */
async function findsAll(t, range, method, env) {
  const prefixes = Object.values(RANGES).map((family) => family[range])
  t.deepEqual(
    await Promise.all(prefixes.map((prefix) => reachable(t, prefix, SIZE, { method }, env))),
    prefixes.map((prefix) => living(prefix, SIZE)),
  )
}

/** The reason or the error code of a probe of each of `hosts` in turn, in a process that has sent nothing before. */
async function outcomes(hosts, options) {
  async function program({ require }, hosts, options) {
    for (const host of hosts) {
      const result = await require('inetcast')
        .InetAddress.ofLiteral(host)
        .probe(options)
        .catch((error) => error)
      console.log(result.code ?? result.reason)
    }
  }
  const { stdout } = await inChild(program, { args: [hosts, options], env: { INETCAST_PORTABLE: '0' } })
  return stdout.trim().split('\n')
}

function dropTests(name, method, prepare = () => {}) {
  test(`${name}: no host behind a router is missed because the interface's queue is full`, async (t) => {
    prepare()
    const drops = shape(t, lab, 'eth0')
    await findsAll(t, 'routed', method)
    t.true(drops() > 0)
  })

  if (name === 'raw socket') return

  test(`${name}: no host behind a router is missed without netlink either`, async (t) => {
    const drops = shape(t, lab, 'eth0')
    await findsAll(t, 'routed', method, refusing('netlink'))
    t.true(drops() > 0)
  })

  test(`${name}: no neighbour is missed because its solicitation was dropped`, async (t) => {
    lab.receiver.sh('ip neigh flush dev eth1')
    const drops = shape(t, lab, 'eth1')
    await findsAll(t, 'onLink', method)
    t.true(drops() > 0)
  })

  test(`${name}: a request that waits in the interface's queue for longer than the timeout is listened for`, async (t) => {
    await outcome('10.1.0.2', { method })
    shape(t, lab, 'eth0', 'rate 32kbit burst 1600 limit 100000')
    async function program({ require }, method) {
      const host = require('inetcast').InetAddress.ofLiteral('10.1.0.2')
      const socket = require('node:dgram').createSocket('udp4')
      // These take over a second to leave.
      for (let n = 0; n < 6; n++) await new Promise((sent) => socket.send(Buffer.alloc(1200), 9, '10.1.0.2', sent))
      console.log((await host.probe({ method, timeout: 400 })).reason)
      socket.close()
    }
    const { stdout } = await inChild(program, { args: [method], env: { INETCAST_PORTABLE: '0' } })
    t.is(stdout, `${PRESENT[method]}\n`)
  })

  test(`${name}: an interface that takes nothing gives an error, and leaves probes through another alone`, async (t) => {
    lab.receiver.sh('ip neigh flush dev eth1')
    shape(t, lab, 'eth1', 'rate 2mbit burst 20 limit 20')
    t.deepEqual(await outcomes(['10.2.0.2', '10.70.0.1'], { method, timeout: SHORT }), ['ENOBUFS', 'timeout'])
  })
}

dropTests('TCP', 'tcp')
dropTests('raw socket', 'icmp')
dropTests('ping socket', 'icmp', () => lab.receiver.sysctl('ipv4/ping_group_range', '0 0'))

test('without netlink, a sweep of neighbours is slow enough for its solicitations to leave', async (t) => {
  lab.receiver.sh('ip neigh flush dev eth1')
  shape(t, lab, 'eth1')
  await findsAll(t, 'onLink', 'icmp', refusing('netlink'))
})

test("echo requests that this host's firewall never lets out give an error", async (t) => {
  const hosts = FAMILIES.map(({ near }) => near)
  const lift = firewall(
    t,
    lab.receiver,
    REQUESTS.icmp.map((match) => `${match} drop`),
    { hook: 'output' },
  )
  t.deepEqual(await outcomes(hosts, { timeout: SHORT }), ['EPERM', 'EPERM'])
  lift()
  t.deepEqual(await outcomes(hosts, { timeout: LONG }), ['reply', 'reply'])
})

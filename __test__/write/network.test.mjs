// Sends that the network refuses, now or later.
import { once } from 'node:events'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { endpointOf, farEnd, LOOPBACK, numbered, open, outcome, range, sink } from './support.mjs'

const { test, lab } = useLab({ needs: ['nft'] })

/** Nothing listens here in the lab. */
const CLOSED_PORT = { address: LOOPBACK, port: 9 }

for (const direct of [true, false]) {
  test(`no route and a forbidden broadcast fail alone (direct: ${direct})`, async (t) => {
    const [far, connection] = [await farEnd(lab.sender1, '10.1.0.2'), await open(t)]
    connection.setAllowDirectWrite(direct)
    const [nowhere, everyone] = ['10.9.0.1', '10.1.0.255'].map((address) => ({ address, port: 9 }))
    const writes = [far.to, nowhere, far.to, everyone, far.to].map((to, number) =>
      connection.write(numbered(number), to),
    )
    const batch = connection.writeBatch([numbered(8), numbered(8)], nowhere).catch((error) => error)
    writes.push(connection.writeBatch([numbered(5), numbered(6)], far.to))
    t.deepEqual(await Promise.all(writes.map(outcome)), ['ok', 'ENETUNREACH', 'ok', 'EACCES', 'ok', 'ok'])
    await t.throwsAsync(writes[3], { message: /10\.1\.0\.255:9.*broadcast: true/ })
    t.like(await batch, { code: 'ENETUNREACH', failures: [{ index: 0 }, { index: 1 }] })
    t.deepEqual(await far.numbers(5), [0, 2, 4, 5, 6])
    t.like(connection.stats(), { sent: 5, sendErrors: 4, networkErrors: 0 })
  })

  test(`"port unreachable" about one datagram fails no later one (direct: ${direct})`, async (t) => {
    const [far, connection] = [await sink(t), await open(t)]
    connection.setAllowDirectWrite(direct)
    connection.on('error', (error) => t.fail(`An unconnected socket reported ${error}`))
    await Promise.all(range(300).flatMap((n) => [connection.write('x', CLOSED_PORT), connection.write(`${n}`, far.to)]))
    t.deepEqual(await far.texts(300), range(300).map(String))
    await until(() => connection.stats().networkErrors >= 300)
    t.like(connection.stats(), { sent: 600, sendErrors: 0 })
  })
}

test('a connected socket reports an absent peer, and reaches it once it is there', async (t) => {
  const connection = await open(t, { peer: { address: LOOPBACK, port: 5006 } })
  const reported = once(connection, 'error')
  await connection.write('lost')
  t.like((await reported)[0], { code: 'ECONNREFUSED' })
  // Without a listener the errors are only counted.
  await connection.writeBatch(range(100).map((n) => numbered(n, 10 + n)))
  const peer = await open(t, { address: LOOPBACK, port: 5006 })
  await connection.write('found')
  t.is(String((await peer.read()).data), 'found')
  t.like(connection.stats(), { sent: 102, sendErrors: 0 })
})

test('a pile of "host unreachable" errors fails no later write', async (t) => {
  const [receiver, connection] = [await open(t, { address: LOOPBACK }), await open(t)]
  receiver.on('batch', () => {})
  lab.receiver.sysctl('ipv4/neigh/eth1/retrans_time_ms', 10)
  const absent = range(60).map((number) => numbered(number, 8 + number))
  await connection.writeBatch(absent, { address: '10.2.0.99', port: 9 })
  // They all come at once, amid these writes, when the address resolution gives up.
  for (let count = 0; count < 200_000 && connection.stats().networkErrors === 0; count++) {
    await connection.write('x', endpointOf(receiver))
  }
  await until(() => connection.stats().networkErrors > 1)
  await connection.write('x', endpointOf(receiver))
  t.is(connection.stats().sendErrors, 0)
})

test('a narrower link on the path fails no write, and batches get through it', async (t) => {
  const [far, connection] = [await farEnd(lab.far, '10.3.0.2'), await open(t)]
  lab.router.sh('ip link set eth1 mtu 1300')
  await connection.write(numbered(999, 1400), far.to)
  await until(() => connection.stats().networkErrors === 1)
  const datagrams = range(20).map((number) => numbered(number, 1400))
  await connection.writeBatch(datagrams, far.to)
  t.deepEqual(await far.numbers(20), range(20))
})

test('an IPv6 connection sends to both families, and to a zone', async (t) => {
  const [far, connection] = [await farEnd(lab.sender1, 'fd01::2'), await open(t, { family: 6 })]
  const send = (number, address) => connection.write(numbered(number), { address, port: far.to.port })
  for (const [number, address] of ['fd01::2', '10.1.0.2', 'fe80::2%eth1'].entries()) {
    await send(number, address)
    t.is((await far.numbers(number + 1))[number], number)
  }
  await t.throwsAsync(send(9, 'fe80::2%999'), { message: /999/ })
})

test("a connected socket takes its peer's address with no zone or the same, and not with another", async (t) => {
  const far = await farEnd(lab.sender1, 'fd01::2')
  const connection = await open(t, { peer: { address: 'fe80::2%eth0', port: far.to.port } })
  const send = (address, number) => outcome(connection.write(numbered(number), { address, port: far.to.port }))
  const outcomes = await Promise.all(['fe80::2%eth1', 'fe80::2%eth0', 'fe80::2'].map(send))
  t.deepEqual(outcomes, ['ERR_INVALID_ARG_VALUE', 'ok', 'ok'])
  t.deepEqual(await far.numbers(2), [1, 2])
})

test("a refusal by this host's firewall is not an error of the network", async (t) => {
  const far = await farEnd(lab.sender1, '10.1.0.2')
  const rule = `udp dport ${far.to.port} numgen inc mod 2 0 counter drop`
  lab.receiver.sh(`nft 'table inet half { chain out { type filter hook output priority 0; ${rule}; }; }'`)
  t.teardown(() => lab.receiver.sh('nft delete table inet half'))
  const connection = await open(t, { peer: far.to })
  await connection.write(numbered(1))
  t.deepEqual(await far.numbers(1), [1])
  t.regex(lab.receiver.sh('nft list table inet half'), /packets 1 /)
  t.like(connection.stats(), { sent: 1, sendErrors: 0, networkErrors: 0 })
})

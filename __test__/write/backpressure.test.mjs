// A link that is slower than the writer. With a long queue on it the socket's buffer fills, and the kernel says EAGAIN;
// with a short one the link's queue fills first, and it says ENOBUFS.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { UdpTransport } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { farEnd, numbered, numberOf, open, outcome, range, throttle } from './support.mjs'

const { test, lab } = useLab({ needs: ['tc', 'taskset'] })

// The bucket is emptied by the sender and by its timer, and veth keeps the order only of packets from one processor.
// So this process keeps to one, and the link sends nothing of its own accord from another.
test.before(() => {
  const [processor] = readFileSync('/proc/self/status', 'utf8').match(/(?<=Cpus_allowed_list:\s+)\d+/)
  lab.receiver.sh(`taskset -a -p -c ${processor} ${process.pid}`)
  lab.receiver.sysctl('ipv6/conf/eth0/router_solicitations', 0)
})

const LIMITS = { EAGAIN: '10mb', ENOBUFS: '8kb' }
const slow = (obstacle) => `rate 16mbit burst 4kb limit ${LIMITS[obstacle]}`
const stuck = (obstacle) => `rate 8bit burst 4kb limit ${LIMITS[obstacle]}`

async function setUp(t, settings, options) {
  const far = await farEnd(lab.sender1, '10.1.0.2')
  const link = throttle(t, lab, settings)
  return { far, link, connection: await open(t, { peer: far.to, sendBufferSize: 32_768, ...options }) }
}

/** Writes until the bound refuses, and returns the outcomes of those that were taken. */
function fill(connection) {
  const writes = []
  while (connection.canWrite(1000)) writes.push(outcome(connection.write(numbered(writes.length))))
  return writes
}

/** Lets a stuck link move. The bucket looks again only when it is given a packet that it has room for. */
async function unstick(t, link) {
  link.set(slow('EAGAIN'))
  await (await open(t)).write('', { address: '10.1.0.2', port: 9 })
}

for (const obstacle of Object.keys(LIMITS)) {
  test(`${obstacle}: the queue fills to its bound, refuses, and drains with nothing lost`, async (t) => {
    const { far, link, connection } = await setUp(t, stuck(obstacle))
    const writes = fill(connection)
    t.is(connection.getMaxAsyncWriteQueueSize(), 131_072)
    t.is(connection.stats().pendingWriteBytes, 131_000)
    t.is(await outcome(connection.write(numbered(9999))), 'ERR_WRITE_QUEUE_FULL')
    t.is(link.drops() > 0, obstacle === 'ENOBUFS')
    const woken = Promise.all([connection.notifyCanWrite(), once(connection, 'drain')])
    await unstick(t, link)
    await woken
    t.deepEqual(new Set(await Promise.all(writes)), new Set(['ok']))
    t.deepEqual(await far.numbers(writes.length), range(writes.length))
  })

  test(`${obstacle}: a writer that waits for room is never refused`, async (t) => {
    const { far, connection } = await setUp(t, slow(obstacle), { maxAsyncWriteQueueSize: 20_000 })
    const writes = []
    for (const number of range(400)) {
      if (!connection.canWrite()) await connection.notifyCanWrite()
      writes.push(connection.write(numbered(number)))
    }
    await Promise.all([...writes, connection.close()])
    t.deepEqual(await far.numbers(400), range(400))
    t.true(connection.stats().peakPendingWriteBytes <= 20_000)
  })

  test(`${obstacle}: batches larger than the link's burst lose nothing`, async (t) => {
    const { far, connection } = await setUp(t, slow(obstacle))
    const datagrams = range(384).map((number) => numbered(number))
    for (let start = 0; start < 384; start += 128) await connection.writeBatch(datagrams.slice(start, start + 128))
    t.deepEqual(await far.numbers(384), range(384))
  })

  test(`${obstacle}: a stuck queue does not spin, and times out`, async (t) => {
    const { connection } = await setUp(t, stuck(obstacle))
    connection.setWriteTimeout(500)
    let attempts = 0
    connection.getMonitoringConfig().addProbes({ onIOEventReadyEvent: () => attempts++ })
    const outcomes = await Promise.all(fill(connection))
    const { sent } = connection.stats()
    t.deepEqual(outcomes, [...Array(sent).fill('ok'), ...Array(131).fill('ETIMEDOUT')])
    // The waits are 1, 2, 4 and so on up to 64 ms.
    t.true(attempts <= 16, `${attempts} attempts`)
    t.true(connection.isOpen() && connection.canWrite())
  })

  test(`${obstacle}: close gives up after the write timeout`, async (t) => {
    const { connection } = await setUp(t, stuck(obstacle))
    const writes = fill(connection)
    connection.setWriteTimeout(30)
    const closed = once(connection, 'close')
    await connection.close()
    t.is((await closed)[1].code, 'ETIMEDOUT')
    t.is(await writes.at(-1), 'ERR_CONNECTION_CLOSED')
  })

  test(`${obstacle}: a blocking write waits for room, for at most its timeout`, async (t) => {
    const { far, link, connection } = await setUp(t, slow(obstacle))
    connection.configureBlocking(true)
    for (const number of range(200)) connection.writeSync(numbered(number))
    t.deepEqual(await far.numbers(200), range(200))
    link.set(stuck(obstacle))
    const flood = () => range(200).map((number) => connection.writeSync(numbered(number), undefined, { timeout: 20 }))
    t.throws(flood, { code: 'ETIMEDOUT' })
    t.like(connection.stats(), { sendErrors: 1, peakPendingWriteBytes: 0 })
  })
}

test('a queue that waits for room moves to another thread with its connection', async (t) => {
  const { far, link, connection } = await setUp(t, stuck('EAGAIN'))
  const writes = fill(connection)
  connection.detachSelectorRunner()
  await unstick(t, link)
  connection.attachToSelectorRunner(new UdpTransport().getSelectorRunners()[0])
  await Promise.all(writes)
  t.deepEqual(await far.numbers(writes.length), range(writes.length))
})

test('a datagram that the link never has room for times out alone', async (t) => {
  const { far, connection } = await setUp(t, 'rate 16mbit burst 1000 limit 8kb')
  connection.setWriteTimeout(50)
  const writes = [100, 1400, 100].map((size, number) => outcome(connection.write(numbered(number, size))))
  t.deepEqual(await Promise.all(writes), ['ok', 'ETIMEDOUT', 'ok'])
  t.deepEqual(await far.numbers(2), [0, 2])
})

test('a shaper that is added under a running connection is found', async (t) => {
  const far = await farEnd(lab.sender1, '10.1.0.2')
  const connection = await open(t, { peer: far.to })
  const datagrams = range(66).map((number) => numbered(number))
  await connection.writeBatch(datagrams.slice(0, 2))
  await far.all(2)
  throttle(t, lab, slow('ENOBUFS'))
  await sleep(1050)
  await connection.writeBatch(datagrams.slice(2))
  t.deepEqual(await far.numbers(66), range(66))
})

for (const [own, group] of [
  ['10.1.0.2', '239.6.6.6'],
  ['fd01::2', 'ff15::6'],
]) {
  test(`${group}: what the link refused is not looped back twice`, async (t) => {
    const far = await farEnd(lab.sender1, own, group)
    const link = throttle(t, lab, slow('ENOBUFS'))
    const family = own.includes(':') ? 6 : 4
    const local = await open(t, { family, port: far.to.port })
    local.join(group, 'eth0')
    const connection = await open(t, { family, multicastInterface: 'eth0' })
    const datagrams = range(200).map((number) => numbered(number))
    await connection.writeBatch(datagrams.slice(0, 100), far.to)
    await Promise.all(datagrams.slice(100).map((data) => connection.write(data, far.to)))
    t.true(link.drops() > 0)
    t.deepEqual(await far.numbers(200), range(200))
    const looped = []
    while (looped.at(-1) !== 199) looped.push(numberOf((await local.read()).data))
    t.deepEqual(looped, range(200))
    t.is(local.stats().backlog, 0)
    t.true(connection.getOption('multicastLoopback'))
  })
}

const PIPES = {
  Node: (source, connection) => pipeline(Readable.from(source), connection.toWritable()),
  Web: (source, connection) => Readable.toWeb(Readable.from(source)).pipeTo(connection.toWritableStream()),
}

for (const [kind, pipe] of Object.entries(PIPES)) {
  test(`a ${kind} stream holds its source back while the link is stuck`, async (t) => {
    const { far, link, connection } = await setUp(t, stuck('EAGAIN'), { maxAsyncWriteQueueSize: 1000 })
    let made = 0
    function* source() {
      while (made < 600) yield numbered(made++)
    }
    const piped = pipe(source(), connection)
    await until(() => connection.getAsyncWriteQueue().length > 0)
    await sleep(50)
    t.true(made < 300, `${made} were made`)
    await unstick(t, link)
    await piped
    t.deepEqual(await far.numbers(600), range(600))
  })
}

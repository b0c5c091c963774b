// Calls that only look, or join, drop nothing that waits in the kernel's buffer.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { capabilities, subscribe } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { accounted, group, loopback, numbered, numberOf, openFeed, range } from './feed.mjs'
import { canPollInline } from './inline.mjs'

const { test, lab } = useLab()

/** A stock kernel's buffer holds these, and the backlog holds 5 of them. */
const [COUNT, SIZE, SMALL] = [60, 1316, { maxBacklogBytes: 8192 }]

const readSync = (connection, count) => range(0, count).map(() => numberOf(connection.readSync({ timeout: 5000 }).data))

/** Each keeps the I/O thread from reading, and returns a function that reads `count` datagrams. */
const MODES = {
  'in blocking mode'(connection) {
    connection.configureBlocking(true)
    return (count) => readSync(connection, count)
  },
  'while detached'(connection) {
    connection.detachSelectorRunner()
    return (count) => {
      connection.configureBlocking(true)
      return readSync(connection, count)
    }
  },
  'while paused in blocking mode'(connection) {
    connection.pause().configureBlocking(true)
    return (count) => readSync(connection.resume(), count)
  },
}

const CALLS = {
  'stats()': (connection) => connection.stats(),
  'join()': (connection) => connection.join('239.9.9.9', loopback),
  'a source join': (connection) => connection.join(group, loopback, '127.0.0.9'),
  'unblock()': (_, blocked) => blocked.unblock('127.0.0.9'),
  'diagnose()': (connection) => connection.diagnose(),
}

for (const [mode, enter] of Object.entries(MODES)) {
  for (const [name, call] of Object.entries(CALLS)) {
    test(`${name} drops nothing ${mode}`, async (t) => {
      const { connection, send } = await openFeed(t, SMALL)
      const blocked = connection.join('239.8.8.8', loopback).block('127.0.0.9')
      const read = enter(connection)
      await send(COUNT, SIZE)
      call(connection, blocked)
      t.deepEqual(read(COUNT), range(0, COUNT))
      t.like(connection.stats(), { delivered: COUNT, backlog: 0, backlogBytes: 0, backlogDrops: 0 })
    })
  }
}

for (const [change, leave] of Object.entries({
  'leaving blocking mode'(connection) {
    connection.configureBlocking(true)
    return () => connection.configureBlocking(false)
  },
  'attaching again'(connection) {
    const runner = connection.getSelectorRunner()
    connection.detachSelectorRunner()
    return () => connection.attachToSelectorRunner(runner)
  },
})) {
  test(`${change} drops nothing`, async (t) => {
    const { connection, send } = await openFeed(t, SMALL)
    const resume = leave(connection)
    await send(COUNT, SIZE)
    resume()
    await until(() => accounted(connection.stats()) === COUNT)
    t.like(connection.stats(), { backlog: COUNT, backlogDrops: 0 })
    connection.configureBlocking(true)
    t.deepEqual(readSync(connection, COUNT), range(0, COUNT))
  })
}

test('200 waiting datagrams are still 200 after stats(), which counts them', async (t) => {
  const { connection, send } = await openFeed(t, { maxBacklogBytes: 65_536 })
  if (connection.getReadBufferSize() < 1 << 19) return t.pass('the kernel buffer is capped below what they need')
  connection.configureBlocking(true)
  await send(200, 1316)
  await until(() => accounted(connection.stats()) === 200)
  t.like(connection.stats(), { backlog: 200, backlogDrops: 0 })
  t.deepEqual(readSync(connection, 200), range(0, 200))
})

test('the loss of a joined interface drops nothing', async (t) => {
  const connection = await subscribe({ group: '239.1.1.1', port: 5000, interface: 'eth1', ...SMALL })
  t.teardown(() => connection.close())
  connection.configureBlocking(true)
  await lab.sender1.send({
    to: '239.1.1.1',
    port: 5000,
    via: 'eth1',
    payloads: range(0, COUNT).map((n) => numbered(n, SIZE)),
  })
  const down = once(connection, 'linkDown')
  lab.receiver.sh('ip link del eth1')
  await down
  t.deepEqual(readSync(connection, COUNT), range(0, COUNT))
})

test('a blocking read drops nothing when datagrams are larger than it expected', async (t) => {
  const { connection, send } = await openFeed(t, SMALL)
  connection.configureBlocking(true)
  await send(4, 50_000)
  t.deepEqual(readSync(connection, 4), range(0, 4))
})

test('what stats() has fetched takes no room from what the I/O thread reads next', async (t) => {
  const { connection, send } = await openFeed(t, SMALL)
  connection.configureBlocking(true)
  await send(COUNT, SIZE)
  await until(() => accounted(connection.stats()) === COUNT)
  connection.configureBlocking(false)
  await send(8, SIZE)
  await until(() => accounted(connection.stats()) === COUNT + 8)
  t.like(connection.stats(), { backlog: COUNT + 5, backlogDrops: 3 })
})

test('repeated calls keep to the bound and balance, and reception goes on afterwards', async (t) => {
  const { connection, send } = await openFeed(t, { ...SMALL, receiveBufferSize: 32_768 })
  if (!capabilities.kernelDrops) return t.pass('the kernel keeps no count to balance with')
  connection.configureBlocking(true)
  for (let sent = 10; sent <= 1000; sent += 10) {
    await send(10, SIZE)
    await until(() => accounted(connection.stats()) >= sent)
    t.is(accounted(connection.stats()), sent)
  }
  const { backlog, backlogDrops, kernelDrops, peakBacklogBytes } = connection.stats()
  t.deepEqual({ backlogDrops, kernelDrops }, { backlogDrops: 0, kernelDrops: 1000 - backlog })
  t.true(peakBacklogBytes > 8192 + 2 * 32_768 && peakBacklogBytes <= 8192 + 4 * 32_768)
  t.deepEqual(readSync(connection, backlog), range(0, backlog))
  await send(1)
  t.deepEqual(readSync(connection, 1), [1000])
})

test('a join admits nothing that arrived before it, however full the backlog is', async (t) => {
  const { connection, sender, to, send } = await openFeed(t, { ...SMALL, receiveBufferSize: 32_768 })
  if (!capabilities.extendedMemberships) return t.pass("no other socket's groups reach this one")
  // With this many groups, the socket also gets those that others have joined.
  for (const index of range(0, 25)) connection.join(`239.2.0.${index}`, loopback)
  const other = { ...to, address: '239.7.7.7' }
  sender.join(other.address, loopback)
  connection.configureBlocking(true)
  let backlog = 0
  for (; backlog < 500 && connection.stats().backlogBytes <= 8192 + 2 * 32_768; backlog += 10) await send(10, SIZE)
  await sender.write(numbered(7777), other)
  connection.join(other.address, loopback)
  t.deepEqual(readSync(connection, backlog), range(0, backlog))
  await sender.write(numbered(8888), other)
  t.deepEqual(readSync(connection, 1), [8888])
  t.is(connection.stats().filtered, 1)
})

test('stats() drops nothing from a busy socket that JavaScript reads itself', async (t) => {
  if (!canPollInline()) return t.pass('sockets are not polled inline here')
  const { connection, sender, to } = await openFeed(t, SMALL)
  sender.configureBlocking(true)
  const state = new Int32Array(new SharedArrayBuffer(8))
  const workerData = { to, state, sizes: [100], burst: 3 }
  const exited = once(new Worker(new URL('even.mjs', import.meta.url), { workerData }), 'exit')
  t.teardown(() => Atomics.store(state, 1, 1) && exited)
  const burst = Array(20).fill(Buffer.alloc(SIZE))
  let [batches, kept] = [0, false]
  // Inline polling may end at any moment, and the I/O thread then keeps to the limit. So this tries until it has lasted.
  connection.on('batch', () => {
    if (kept || ++batches % 50 !== 0) return
    const before = connection.stats().backlogDrops
    sender.writeBatch(burst, to)
    const { backlogDrops, backlogBytes } = connection.stats()
    kept = backlogDrops === before && backlogBytes > burst.length * SIZE
  })
  t.true(await until(() => kept))
})

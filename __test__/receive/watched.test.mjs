// The event loop watches a quiet or prompt socket itself, and the I/O thread takes over when JavaScript does not read.
import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import ava from 'ava'
import { UdpConnection, UdpTransport } from 'inetcast'
import { until } from '../support.mjs'
import { numberOf, openFeed, range } from './feed.mjs'
import { canPollInline, isWatched } from './inline.mjs'

const test = canPollInline() ? ava.serial : ava.skip
const nap = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time)

/** Sends single datagrams, some milliseconds apart, until the socket is watched. */
const trickle = (port, send) => until(async () => isWatched(port) || void (await send(1)))

async function watchedFeed(t, options) {
  const feed = await openFeed(t, options)
  const seen = []
  feed.connection.on('message', (data) => seen.push(numberOf(data)))
  await trickle(feed.to.port, feed.send)
  const isComplete = async () => {
    const { sent } = feed.sender.stats()
    await until(() => seen.length >= sent)
    t.deepEqual(seen, range(0, sent))
    t.like(feed.connection.stats(), { delivered: sent, backlog: 0, kernelDrops: 0, backlogDrops: 0 })
  }
  return { ...feed, seen, isComplete }
}

for (const maxBatchDelay of [0.25, 0]) {
  const options = { maxBatchDelay, receiveBufferSize: 4 << 20 }

  test(`with a delay of ${maxBatchDelay}, lone datagrams and bursts arrive in order`, async (t) => {
    const { send, to, isComplete } = await watchedFeed(t, options)
    for (const count of [1, 3, 500, 1, 40, 2000]) {
      await send(count, 200)
      await isComplete()
      await trickle(to.port, send)
    }
  })

  for (const [state, rest] of Object.entries({ 'just after a datagram': 0, 'on an idle socket': 150 })) {
    test(`with a delay of ${maxBatchDelay}, a stall ${state} that would overflow the buffer loses nothing`, async (t) => {
      const { connection, send, to, isComplete } = await watchedFeed(t, options)
      await until(async () => (await trickle(to.port, send)) && (await sleep(rest, true)) && isWatched(to.port))
      // Direct writes go within the call, so the event loop does not turn.
      for (let round = 0; round < 40; round++) {
        send(250, 1316)
        nap(20)
      }
      await isComplete()
      t.true(connection.stats().peakBacklogBytes > 8 << 20)
      await trickle(to.port, send)
    })
  }
}

test('the I/O thread takes a watched socket back when nothing reads it', async (t) => {
  const { connection, send, to, isComplete } = await watchedFeed(t)
  await isComplete()
  connection.pause()
  await send(5)
  await until(() => !isWatched(to.port))
  connection.resume()
  await isComplete()
})

test('calls of stats() do not keep a socket watched that nothing reads', async (t) => {
  const { connection, send, to, isComplete } = await watchedFeed(t, { maxBacklogBytes: 4096, maxBatchDelay: 0 })
  await isComplete()
  connection.pause()
  await until(() => {
    send(1, 1000)
    return connection.stats().backlog > 0 && !isWatched(to.port)
  })
  // The I/O thread might end it by chance, if it looked between a send and the call.
  t.true(connection.stats().backlog < 50)
})

test('blocking reads and a detach take over from the event loop without a gap', async (t) => {
  const { connection, send, to, seen, isComplete } = await watchedFeed(t)
  await isComplete()
  connection.configureBlocking(true)
  t.false(isWatched(to.port))
  await send(2)
  seen.push(numberOf(connection.readSync().data))
  connection.configureBlocking(false)
  await trickle(to.port, send)
  const runner = connection.getSelectorRunner()
  connection.detachSelectorRunner()
  t.false(isWatched(to.port))
  await send(2)
  connection.attachToSelectorRunner(runner)
  await isComplete()
})

test('a loop of reads is served from a watched socket', async (t) => {
  const { connection, send, to } = await openFeed(t)
  let [next, whileWatched] = [0, 0]
  await until(async () => {
    whileWatched += Number(isWatched(to.port))
    const [{ data }] = await Promise.all([connection.read({ timeout: 20_000 }), send(1)])
    t.is(numberOf(data), next++)
    return whileWatched === 5
  })
})

test('many watched sockets that become readable together are all read', async (t) => {
  const feeds = []
  for (let count = 0; count < 70; count++) feeds.push(await watchedFeed(t, { maxBatchDelay: 0 }))
  for (const { send } of feeds) send(1)
  for (const { isComplete } of feeds) await isComplete()
})

test('a watched socket hears of a refusal, and of other senders after a disconnect', async (t) => {
  const [connection, peer, other] = await Promise.all(range(0, 3).map(() => UdpConnection.open({ address: '::1' })))
  t.teardown(() => Promise.all([connection.close(), other.close()]))
  const to = connection.getLocalAddress()
  connection.on('message', () => {}).connect(peer.getLocalAddress())
  await trickle(to.port, () => peer.write('x', to))
  await peer.close()
  const [[error]] = await Promise.all([once(connection, 'error'), connection.write('x')])
  t.is(error.code, 'ECONNREFUSED')
  connection.disconnect()
  await trickle(to.port, () => other.write('x', to))
  await other.write('last', to)
  for await (const { data } of connection) if (String(data) === 'last') break
})

for (const [name, options] of Object.entries({
  'threads that were asked for': () => ({ transport: new UdpTransport({ threads: 1 }) }),
  'a small kernel buffer': () => ({ receiveBufferSize: 3 << 20 }),
})) {
  test(`with ${name} a socket is never watched`, async (t) => {
    const [kept, control] = [await openFeed(t, options()), await openFeed(t)]
    for (const { connection } of [kept, control]) connection.on('message', () => {})
    let whileWatched = 0
    await until(async () => {
      await Promise.all([kept.send(1), control.send(1)])
      t.false(isWatched(kept.to.port))
      whileWatched += Number(isWatched(control.to.port))
      return whileWatched === 5
    })
  })
}

test('listeners of a watched socket keep their context', async (t) => {
  const storage = new AsyncLocalStorage()
  const { connection, send, isComplete } = await storage.run('opened', () => watchedFeed(t))
  await isComplete()
  const store = new Promise((resolve) => connection.once('message', () => resolve(storage.getStore())))
  await send(1)
  t.is(await store, 'opened')
})

test('a worker can be terminated while its event loop watches a socket', async (t) => {
  const { send, to } = await openFeed(t, { transport: new UdpTransport({ threads: 1 }) })
  const program = `require('inetcast')
    .subscribe({ group: '${to.address}', port: ${to.port}, interface: '127.0.0.1', maxBatchDelay: 0 })
    .then((feed) => feed.on('batch', () => {}))`
  for (let round = 0; round < 3; round++) {
    const worker = new Worker(program, { eval: true })
    await trickle(to.port, send)
    t.is(await worker.terminate(), 1)
    t.false(isWatched(to.port))
  }
})

// Delivery from a supplier that has no socket, and that can end.
import { once } from 'node:events'
import test from 'ava'
import { numbered, numberOf, numbersIn, range } from '../receive/feed.mjs'
import { MemorySource, MemorySupplier } from './memory.mjs'
import { testReading } from './reading.mjs'

function openFeed(t) {
  const supplier = new MemorySupplier()
  const connection = new MemorySource(supplier)
  t.teardown(() => connection.close())
  const send = async (count, size) =>
    supplier.push(range(supplier.received, supplier.received + count).map((number) => numbered(number, size)))
  return { connection, supplier, send }
}

testReading(openFeed)

const READERS = {
  async 'batch listener'(source, seen) {
    await once(
      source.on('batch', (batch) => seen.push(...numbersIn(batch))),
      'close',
    )
  },
  async 'message listener'(source, seen) {
    await once(
      source.on('message', (data) => seen.push(numberOf(data))),
      'close',
    )
  },
  async batches(source, seen) {
    for await (const batch of source.batches()) seen.push(...numbersIn(batch))
  },
  async 'for await'(source, seen) {
    for await (const { data } of source) seen.push(numberOf(data))
  },
  async 'Node stream'(source, seen) {
    for await (const data of source.toReadable({ payloads: true })) seen.push(numberOf(data))
  },
  async 'Web stream'(source, seen) {
    for await (const { data } of source.toReadableStream()) seen.push(numberOf(data))
  },
}

for (const [name, read] of Object.entries(READERS)) {
  test(`${name} gets all of a finite supplier, and then ends`, async (t) => {
    const { connection, supplier, send } = openFeed(t)
    await send(2500)
    supplier.end()
    const seen = []
    await read(connection, seen)
    t.deepEqual(seen, range(0, 2500))
    await t.throwsAsync(connection.read(), { code: 'ERR_CONNECTION_CLOSED' })
  })

  if (name.endsWith('listener')) continue
  test(`${name} gets a supplier's failure after all that came before it`, async (t) => {
    const { connection, supplier, send } = openFeed(t)
    const failure = new Error('damaged')
    await send(1500)
    supplier.end(failure)
    const seen = []
    await t.throwsAsync(read(connection, seen), { is: failure })
    // A Node stream discards the chunks in its own buffer when it fails.
    if (name === 'Node stream') t.is(connection.stats().delivered, 1500)
    else t.deepEqual(seen, range(0, 1500))
  })
}

test('a source that has closed asks its supplier for nothing, though a wake-up was due', async (t) => {
  const { connection, send } = openFeed(t)
  const iterator = connection.batches()
  await Promise.all([iterator.next(), send(1)])
  await send(1)
  await Promise.all([connection.close(), once(connection, 'close')])
  t.true((await iterator.next()).done)
  t.like(connection.stats(), { delivered: 1, backlog: 1 })
})

test('each datagram has its own destination port', async (t) => {
  const { connection, send } = openFeed(t)
  await send(3)
  t.like(await connection.read(), { port: 1000, destinationPort: 2000 })
  const { value: batch } = await connection.batches().next()
  t.deepEqual([batch.destinationPort(0), batch.destinationPort(1), batch.port(1)], [2001, 2002, 1000])
})

test('timers run while a supplier always has more', async (t) => {
  const { connection, send } = openFeed(t)
  let isTimerDone = false
  setTimeout(() => {
    isTimerDone = true
  }, 1)
  await send(1)
  for await (const batch of connection.batches()) {
    if (isTimerDone || connection.stats().delivered > 5_000_000) break
    await send(batch.length === 1 ? 1500 : 1024)
  }
  t.true(isTimerDone)
})

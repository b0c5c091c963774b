// Callers that break the rules of a loan.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { subscribe, UdpConnection } from 'inetcast'
import { createSocket } from 'inetcast/dgram'
import { until } from '../../support.mjs'
import { FEED, failureOf, flowing, sequence, stamped, startFeed } from '../support.mjs'

const quietly = (call) => void failureOf(call)

/** What can be done to memory. A byte stream takes it away even if it is marked as untransferable. */
const ABUSES = {
  overwrite: (view) => view.fill(0xff),
  transfer: (view) => quietly(() => structuredClone(view, { transfer: [view.buffer] })),
  detach: (view) => quietly(() => new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(view) })),
}

export async function lent(rounds) {
  const feed = await startFeed(20_000)
  const witness = sequence()
  const control = (await subscribe(FEED)).on('message', witness)
  const kept = []
  const WAYS = {
    batch: (connection, use) =>
      connection.on('batch', (batch) => {
        if (kept.length < 100) kept.push(batch)
        use(batch.payload(0), batch.buffer)
      }),
    async batches(connection, use) {
      for await (const batch of connection.batches()) use(batch.payload(0), batch.buffer)
    },
    message: (connection, use) => connection.on('message', (data) => use(data, data)),
    async datagrams(connection, use) {
      for await (const { data } of connection) use(data, data)
    },
  }
  for (const [way, start] of Object.entries(WAYS)) {
    for (const [name, abuse] of Object.entries(ABUSES)) {
      const connection = await subscribe(FEED)
      await until(() => connection.stats().backlog > 20)
      const check = sequence()
      const reading = start(connection, (payload, memory) => {
        assert(payload.length > 0, `${name} in ${way} emptied a later datagram`)
        check(payload)
        abuse(memory)
      })
      await until(() => check.count >= rounds)
      await connection.close()
      await reading
    }
  }
  for (const batch of kept) assert.throws(() => batch.payload(0), { code: 'ERR_INVALID_STATE' })
  await flowing(witness)

  // Bytes that wait to be written are no longer the caller's.
  const [from, to] = [await UdpConnection.open(), await UdpConnection.open({ address: '127.0.0.1' })]
  for (const abuse of Object.values(ABUSES)) {
    const data = new Uint8Array(stamped(1))
    from.disableIOEvent('WRITE')
    const written = from.write(data, to.getLocalAddress())
    abuse(data)
    from.enableIOEvent('WRITE')
    await written
    assert.deepEqual((await to.read()).data, stamped(1))
  }
  await Promise.all([control.close(), from.close(), to.close(), feed.stop()])
  return `${witness.count} datagrams whole on another connection meanwhile`
}

/** More than one slab of kept datagrams, and less than a page. */
const BURST = Array.from({ length: 90 }, (_, index) => Buffer.alloc(1316, index))
const ROOMY = { address: '127.0.0.1', maxAsyncWriteQueueSize: Infinity }

async function withBurst() {
  const connection = await UdpConnection.open(ROOMY)
  await connection.writeBatch(BURST, connection.getLocalAddress())
  await until(() => connection.stats().backlog === BURST.length)
  return connection
}

/** The buffer of a batch whose loan has ended. */
async function stale() {
  const connection = await withBurst()
  const buffer = await new Promise((resolve) => connection.once('batch', (batch) => resolve(batch.buffer)))
  await connection.close()
  return buffer
}

/** Each gives a burst to `take`, and resolves to what has to be closed. `abuse` is for memory that it is lent. */
const BYSTANDERS = {
  message: async (take) => (await withBurst()).on('message', take),
  async read(take) {
    const connection = await withBurst()
    for (const _ of BURST) take((await connection.read()).data)
    return connection
  },
  async readSync(take) {
    const connection = await withBurst()
    connection.configureBlocking(true)
    for (const _ of BURST) take(connection.readSync().data)
    return connection
  },
  async dgram(take) {
    const [socket, sender] = [createSocket('udp4').on('message', take), await UdpConnection.open(ROOMY)]
    await once(socket.bind(0, '127.0.0.1'), 'listening')
    await sender.writeBatch(BURST, socket.address())
    await sender.close()
    return socket
  },
  besideBatch: async (take, abuse) =>
    (await withBurst()).on('batch', ({ buffer }) => abuse(buffer)).on('message', take),
  async besideProcessor(take, abuse) {
    const connection = await withBurst()
    connection.setProcessor((_, event, batch) => event === 'READ' && abuse(batch.buffer))
    return connection.on('message', take)
  },
  async besideProbe(take, abuse) {
    const connection = await withBurst()
    // A probe's copy lies in Node's own pool of Buffers, which a detach would break for the whole process.
    connection.getMonitoringConfig().addProbes({ onReadEvent: (_, data) => abuse === ABUSES.detach || abuse(data) })
    return connection.on('message', take)
  },
}

export async function bystanders(rounds) {
  for (let round = 0; round < rounds; round++) {
    for (const [way, start] of Object.entries(BYSTANDERS)) {
      for (const [name, abuse] of Object.entries(ABUSES)) {
        const [buffer, received] = [await stale(), []]
        const reader = await start((data) => {
          received.push(data)
          if (buffer.length > 0) abuse(buffer)
        }, abuse)
        await until(() => received.length === BURST.length)
        await reader.close()
        const damaged = received.filter((data, index) => !data.equals(BURST[index])).length
        assert.deepEqual({ way, name, damaged }, { way, name, damaged: 0 })
      }
    }
  }
  const connection = await withBurst()
  const { value: batch } = await connection.batches().next()
  ABUSES.detach(batch.buffer)
  // Newer versions of Node refuse the byte stream.
  if (batch.buffer.length > 0) assert.deepEqual(batch.payload(0), BURST[0])
  else
    for (const member of ['payload', 'data', 'datagram'])
      assert.throws(() => batch[member](0), { code: 'ERR_INVALID_STATE' })
  await connection.close()
  return `${rounds * Object.keys(BYSTANDERS).length * Object.keys(ABUSES).length} bursts whole`
}

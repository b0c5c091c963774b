// Blocking mode, on the main thread and in workers.
import { once } from 'node:events'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import { root, until } from '../support.mjs'
import { LOOPBACK, numbered, numberOf, open, pair, range } from '../write/support.mjs'

/** Runs `fn(connection)` in a worker, on a connection in blocking mode, and resolves once that is open. */
async function inWorker(t, fn) {
  const program = `
    const { parentPort, workerData } = require('node:worker_threads')
    require(workerData).UdpConnection.open({ address: '${LOOPBACK}' }).then((connection) => {
      connection.configureBlocking(true)
      parentPort.postMessage(connection.getLocalAddress().port)
      return (${fn})(connection)
    })`
  const worker = new Worker(program, { eval: true, workerData: join(root, 'dist', 'index.js') })
  t.teardown(() => worker.terminate())
  const [port] = await once(worker, 'message')
  return { worker, to: { address: LOOPBACK, port } }
}

test('a worker answers with synchronous reads and writes', async (t) => {
  const { worker, to } = await inWorker(t, (connection) => {
    const first = connection.readSync()
    connection.writeSync(first.data, first)
    for (let count = 1; count < 100; ) {
      const batch = connection.readBatchSync()
      for (let index = 0; index < batch.length; index++, count++) connection.writeSync(batch.payload(index), first)
    }
    return connection.close()
  })
  const exited = once(worker, 'exit')
  const connection = await open(t, { peer: to })
  await connection.writeBatch(range(100).map((number) => numbered(number, 100)))
  const answers = await Promise.all(range(100).map(() => connection.read()))
  t.deepEqual(
    answers.map(({ data }) => numberOf(data)),
    range(100),
  )
  t.deepEqual(await exited, [0])
})

for (const read of ['readSync', 'readBatchSync']) {
  test(`worker.terminate() ends a ${read} that would wait for ever, and frees the port`, async (t) => {
    const { worker, to } = await inWorker(
      t,
      `(connection) => {
        connection.writeSync('waiting', connection.readSync())
        connection.${read}({ timeout: Infinity })
      }`,
    )
    const connection = await open(t, { peer: to })
    await connection.write('begin')
    await connection.read()
    t.is(await worker.terminate(), 1)
    t.true((await open(t, to)).isOpen())
  })
}

test('a blocking read times out, and loses nothing', async (t) => {
  const { sender, receiver } = await pair(t)
  receiver.configureBlocking(true)
  t.throws(() => receiver.readSync({ timeout: 0 }), { code: 'ETIMEDOUT' })
  receiver.setReadTimeout(60)
  const start = performance.now()
  t.throws(() => receiver.readBatchSync(), { code: 'ETIMEDOUT', message: /60 ms/ })
  t.true(performance.now() - start >= 60)
  await sender.write('x')
  t.like(receiver.readSync({ timeout: 30_000 }), { size: 1, port: sender.getLocalAddress().port })
})

test('a change of mode in either direction keeps the order', async (t) => {
  const { sender, receiver } = await pair(t)
  const send = (from) => sender.writeBatch(range(3).map((number) => numbered(from + number)))
  await send(0)
  await until(() => receiver.stats().backlog === 3)
  const got = [(await receiver.read()).data]
  receiver.configureBlocking(true)
  await send(3)
  while (got.length < 4) got.push(receiver.readSync().data)
  await send(6)
  receiver.configureBlocking(false)
  while (got.length < 9) got.push((await receiver.read()).data)
  t.deepEqual(got.map(numberOf), range(9))
})

test('in blocking mode every write bypasses the queue, and probes hear at once', async (t) => {
  const { sender } = await pair(t)
  const sizes = []
  sender.getMonitoringConfig().addProbes({ onWriteEvent: (_, __, size) => sizes.push(size) })
  sender.setAllowDirectWrite(false)
  sender.configureBlocking(true)
  sender.writeSync('1')
  t.throws(() => sender.writeSync(Buffer.alloc(70_000)), { code: 'EMSGSIZE' })
  sender.write('22')
  sender.writeBatch(['333'])
  t.deepEqual(sizes, [1, 2, 3])
  t.true(sender.isBlocking() && sender.canWrite(2 ** 40))
})

test('a batch is lent until the next synchronous read', async (t) => {
  const { sender, receiver } = await pair(t)
  receiver.configureBlocking(true)
  await sender.write('x')
  const batch = receiver.readBatchSync()
  t.is(String(batch.payload(0)), 'x')
  t.throws(() => receiver.readSync({ timeout: 0 }), { code: 'ETIMEDOUT' })
  t.throws(() => batch.payload(0), { code: 'ERR_INVALID_STATE' })
})

test('the two modes do not mix', async (t) => {
  const { sender, receiver } = await pair(t)
  const state = { code: 'ERR_INVALID_STATE' }
  t.throws(() => receiver.readSync(), state)
  t.throws(() => sender.writeSync('x'), state)
  const reading = receiver.read()
  t.throws(() => receiver.configureBlocking(true), state)
  await sender.write('x')
  await reading
  receiver.configureBlocking(true)
  await t.throwsAsync(receiver.read(), state)
  t.throws(() => receiver.pause().readSync(), state)
  receiver.terminate()
  t.throws(() => receiver.readSync(), { code: 'ERR_CONNECTION_CLOSED' })
})

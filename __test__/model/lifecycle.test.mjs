// The ways to close a connection, and who hears of it in which order.
import { once } from 'node:events'
import test from 'ava'
import { Attribute, CloseType, UdpConnection } from 'inetcast'
import { open, outcome, pair, sink, turns } from '../write/support.mjs'

const CLOSED = 'ERR_CONNECTION_CLOSED'

async function withQueued(t, options) {
  const far = await sink(t)
  const connection = await open(t, { peer: far.to, ...options })
  connection.disableIOEvent('WRITE')
  return { far, connection, writes: Promise.all(['a', 'b'].map((text) => outcome(connection.write(text)))) }
}

for (const way of ['close', 'closeSilently', Symbol.asyncDispose]) {
  test(`${String(way)} sends what is queued, and takes no more`, async (t) => {
    const { far, connection, writes } = await withQueued(t)
    const closed = once(connection, 'close')
    const result = connection[way]()
    t.is(result === undefined, way === 'closeSilently')
    t.true(connection.isOpen())
    t.is(await outcome(connection.write('late')), CLOSED)
    t.deepEqual(await closed, [CloseType.LOCALLY, undefined])
    await Promise.all([result, connection.close()])
    t.false(connection.isOpen())
    t.deepEqual(await writes, ['ok', 'ok'])
    t.deepEqual(await far.texts(2), ['a', 'b'])
  })
}

test('terminate closes now, fails what is pending, and frees the port', async (t) => {
  const { connection, writes } = await withQueued(t)
  const cause = new Error('enough')
  const [reading, batch] = [connection.read(), connection.writeBatch([Buffer.alloc(1)])]
  connection.terminate(cause)
  connection.terminate(new Error('the second reason'))
  t.false(connection.isOpen())
  const reopened = open(t, { port: connection.getLocalAddress().port })
  const [read, written] = await Promise.all([reading, batch].map((each) => t.throwsAsync(each, { code: CLOSED })))
  t.is(read.cause, cause)
  t.is(written.failures[0].error.cause, cause)
  t.deepEqual(await writes, [CLOSED, CLOSED])
  t.is((await t.throwsAsync(connection.write('x'), { code: CLOSED })).cause, cause)
  t.true((await reopened).isOpen())
  t.throws(() => connection.terminate('why'), { code: 'ERR_INVALID_ARG_TYPE' })
})

test("the connection's signal terminates it, and that of close cuts the flush short", async (t) => {
  await t.throwsAsync(UdpConnection.open({ signal: AbortSignal.abort() }), { code: 'ABORT_ERR' })
  for (const whose of ['connection', 'close']) {
    const stop = new AbortController()
    const { connection, writes } = await withQueued(t, whose === 'connection' ? { signal: stop.signal } : {})
    const closed = once(connection, 'close')
    if (whose === 'close') connection.close({ signal: stop.signal })
    stop.abort('my reason')
    t.like((await closed)[1], { code: 'ABORT_ERR', cause: 'my reason' })
    t.deepEqual(await writes, [CLOSED, CLOSED])
  }
})

test('a close tells the processor, the listeners, the probes and the event, in that order', async (t) => {
  const connection = await open(t)
  const [heard, cause] = [[], new Error('enough')]
  const removed = () => heard.push('removed')
  connection.on('close', () => heard.push('event'))
  connection.getMonitoringConfig().addProbes({
    onCloseEvent: () => heard.push('probe'),
    onErrorEvent: (_, error) => heard.push(error.message),
  })
  connection.addCloseListener((...args) => heard.push(args))
  connection.addCloseListener(removed)
  connection.addCloseListener(() => {
    throw new Error('thrown')
  })
  connection.addCloseListener(() => connection.terminate() ?? heard.push('last'))
  connection.setProcessor((_, event) => event === 'CLOSED' && heard.push(event))
  t.deepEqual([connection.removeCloseListener(removed), connection.removeCloseListener(removed)], [true, false])
  connection.terminate(cause)
  await connection.close()
  t.deepEqual(heard, ['CLOSED', ['LOCALLY', cause], 'thrown', 'last', 'probe', 'event'])
  connection.addCloseListener((...args) => heard.push(args))
  t.deepEqual(heard.slice(6), [['LOCALLY', cause]])
})

test('a closing connection can still be paused', async (t) => {
  const { connection } = await withQueued(t)
  const closing = connection.close()
  connection.pause().resume().disableIOEvent('WRITE')
  t.deepEqual(connection.getSelectionKey(), { read: false, write: true })
  await closing
})

test('timeouts start at 30 s, 0 is for ever, and a read that timed out takes nothing', async (t) => {
  const { sender, receiver } = await pair(t)
  t.deepEqual([receiver.getReadTimeout(), receiver.getWriteTimeout()], [30_000, 30_000])
  receiver.setWriteTimeout(0)
  receiver.setReadTimeout(10)
  t.deepEqual([receiver.getReadTimeout(), receiver.getWriteTimeout()], [10, Infinity])
  t.throws(() => receiver.setReadTimeout(Number.NaN), { code: 'ERR_OUT_OF_RANGE' })
  await t.throwsAsync(receiver.read(), { code: 'ETIMEDOUT' })
  const reading = receiver.read({ timeout: Infinity })
  t.is(receiver.getAsyncReadQueue().length, 1)
  await sender.write('x')
  t.is((await reading).size, 1)
})

test('writes that are held back on purpose do not time out', async (t) => {
  const { sender } = await pair(t)
  sender.setWriteTimeout(1)
  sender.setAllowDirectWrite(false)
  const written = sender.write('x')
  sender.disableIOEvent('WRITE')
  await new Promise((resolve) => setTimeout(resolve, 20))
  t.is(sender.stats().sent, 0)
  sender.enableIOEvent('WRITE')
  await written
  await turns()
  t.is(sender.stats().sent, 1)
})

test('the channel of a connection is the connection', async (t) => {
  const connection = await open(t)
  t.is(connection.getChannel(), connection)
})

test('attributes belong to one connection each', async (t) => {
  const [one, other] = [await open(t), await open(t)]
  const seen = new Attribute('seen', () => [])
  const name = new Attribute('name')
  t.false(seen.isSet(one))
  seen.get(one).push(1)
  name.set(one, 'first')
  t.deepEqual([seen.get(one), seen.get(other), name.get(one), name.get(other)], [[1], [], 'first', undefined])
  t.deepEqual(one.getAttributes().getAttributeNames(), ['seen', 'name'])
  t.is(one.getAttributes().getAttribute('name'), 'first')
  t.deepEqual([name.remove(one), name.isSet(one)], ['first', false])
  one.getAttributes().clear()
  t.deepEqual(seen.get(one), [])
  t.throws(() => name.get({}), { code: 'ERR_INVALID_ARG_TYPE' })
})

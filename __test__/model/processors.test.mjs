// Processors and their lookup, standalone mode, and I/O events.
import { once } from 'node:events'
import test from 'ava'
import { IOEvent, UdpTransport } from 'inetcast'
import { until } from '../support.mjs'
import { endpointOf, open, pair, range, turns } from '../write/support.mjs'

const processorFor = (...events) => Object.assign(() => {}, { isInterested: (event) => events.includes(event) })

/** A processor that keeps the text of what it reads. */
const keeping = (texts) => (_, event, batch) => {
  if (event === IOEvent.READ) texts.push(...range(batch.length).map((index) => String(batch.payload(index))))
}

/** Waits until a datagram that nobody takes has had every chance to be delivered. */
async function waiting(connection, count) {
  await until(() => connection.stats().backlog === count)
  await turns()
}

test("the lookup is its processor, its selector, and only without both the transport's", async (t) => {
  const transport = new UdpTransport()
  const connection = await open(t, { transport })
  const [own, selected, shared, sharedSelected] = [processorFor('READ'), () => {}, processorFor('READ'), () => {}]
  const found = () => ['READ', 'WRITE'].map((event) => connection.obtainProcessor(event))
  t.deepEqual(found(), [null, null])
  transport.setProcessor(shared)
  t.deepEqual(found(), [shared, null])
  transport.setProcessorSelector(() => sharedSelected)
  t.deepEqual(found(), [shared, sharedSelected])
  t.deepEqual([connection.getProcessor(), connection.getProcessorSelector()], [null, null])
  connection.setProcessor(own)
  t.deepEqual(found(), [own, null])
  connection.setProcessorSelector((event, asker) => (event === 'WRITE' && asker === connection ? selected : null))
  t.deepEqual(found(), [own, selected])
  connection.setProcessor(null)
  t.deepEqual(found(), [null, selected])
  t.throws(() => connection.setProcessor({}), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => connection.obtainProcessor('read'), { code: 'ERR_INVALID_ARG_VALUE' })
})

test('a processor gets each kind of event', async (t) => {
  const [transport, events] = [new UdpTransport(), []]
  transport.setProcessor((_, event) => events.push(event))
  const { sender, receiver } = await pair(t, { transport })
  sender.setAllowDirectWrite(false)
  await sender.write('out')
  await receiver.write('in', endpointOf(sender))
  await until(() => events.includes('READ'))
  await sender.close()
  t.deepEqual(events, ['CONNECTED', 'WRITE', 'READ', 'CLOSED'])
})

test('datagrams wait for a processor that wants them, which keeps a state for each connection', async (t) => {
  const transport = new UdpTransport()
  transport.setProcessor(processorFor('CLOSED'))
  const pairs = [await pair(t, {}, { transport }), await pair(t, {}, { transport })]
  for (const [index, { sender, receiver }] of pairs.entries()) {
    await sender.writeBatch([`${index}a`, `${index}b`])
    await waiting(receiver, 2)
  }
  let made = 0
  const stateOf = (connection) => connection.obtainProcessorState(processor, () => ++made && [])
  const processor = (connection, ...rest) => keeping(stateOf(connection))(connection, ...rest)
  transport.setProcessor(processor)
  await until(() => pairs.every(({ receiver }) => receiver.stats().delivered === 2))
  t.deepEqual(
    pairs.map(({ receiver }) => stateOf(receiver).join()),
    ['0a,0b', '1a,1b'],
  )
  t.is(made, 2)
  t.is(
    pairs[0].receiver.obtainProcessorState(stateOf, () => 'another'),
    'another',
  )
})

test("in standalone mode only the caller's pulls take datagrams", async (t) => {
  const [transport, texts] = [new UdpTransport(), []]
  transport.setProcessor(keeping(texts))
  const { sender, receiver } = await pair(t, {}, { transport })
  receiver.setProcessor(() => t.fail('A change of mode clears the processor'))
  receiver.configureStandalone(true)
  const heard = []
  receiver.on('message', (data) => heard.push(String(data)))
  t.deepEqual([receiver.isStandalone(), receiver.obtainProcessor('READ')], [true, null])
  await sender.writeBatch(['a', 'b', 'c'])
  await waiting(receiver, 3)
  t.is(String((await receiver.read()).data), 'a')
  await waiting(receiver, 2)
  t.deepEqual([texts, heard], [[], ['a']])
  receiver.configureStandalone(false)
  await until(() => heard.length === 3)
  t.deepEqual(texts, ['b', 'c'])
})

test('disabling READ is pause, and takes effect between two datagrams', async (t) => {
  const { sender, receiver } = await pair(t)
  await sender.writeBatch(['a', 'b', 'c'])
  await waiting(receiver, 3)
  const heard = []
  receiver.on('message', (data) => heard.push(String(data)) === 1 && receiver.disableIOEvent('READ'))
  await waiting(receiver, 2)
  t.deepEqual([heard, receiver.getSelectionKey()], [['a'], { read: false, write: true }])
  receiver.resume()
  await until(() => heard.length === 3)
  t.deepEqual(heard, ['a', 'b', 'c'])
})

test('probes hear of events that are switched or simulated, until the close', async (t) => {
  const [connection, heard] = [await open(t), []]
  const note = (what) => (_, event) => heard.push(`${what} ${event}`)
  connection.getMonitoringConfig().addProbes({
    onIOEventEnableEvent: note('enable'),
    onIOEventDisableEvent: note('disable'),
    onIOEventReadyEvent: note('ready'),
  })
  connection.pause().resume()
  for (const event of ['WRITE', 'CLOSED']) {
    connection.disableIOEvent(event)
    connection.enableIOEvent(event)
  }
  t.deepEqual(heard.splice(0), ['disable READ', 'enable READ', 'disable WRITE', 'enable WRITE'])
  for (const event of ['READ', 'WRITE']) {
    connection.simulateIOEvent(event)
    t.deepEqual(heard, [])
    await until(() => heard.length > 0)
    t.deepEqual(heard.splice(0), [`ready ${event}`])
  }
  t.throws(() => connection.simulateIOEvent('CLOSED'), { code: 'ERR_INVALID_ARG_VALUE' })
  connection.terminate()
  connection.enableIOEvent('READ')
  connection.simulateIOEvent('READ')
  await once(connection, 'close')
  await turns()
  t.deepEqual(heard, [])
})

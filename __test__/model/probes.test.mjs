// Watching a connection: probes, diagnostics channels, and the context that listeners run in.
import { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import test from 'ava'
import { UdpTransport } from 'inetcast'
import { inChild, until } from '../support.mjs'
import { endpointOf, LOOPBACK, open, outcome, pair, turns } from '../write/support.mjs'

function recorder(kinds) {
  const heard = []
  const note = (kind) => (_, detail) => heard.push(detail === undefined ? kind : `${kind} ${detail.code ?? detail}`)
  return { heard, probe: Object.fromEntries(kinds.map((kind) => [`on${kind}Event`, note(kind)])) }
}

test("a transport's probe hears the whole life of a connection", async (t) => {
  const { heard, probe } = recorder(['Bind', 'Connect', 'Read', 'Write', 'Error', 'Close'])
  const transport = new UdpTransport()
  transport.getConnectionMonitoringConfig().addProbes(probe)
  const { sender, receiver } = await pair(t, { transport })
  await receiver.write('in', endpointOf(sender))
  await sender.read()
  const data = Buffer.from('out')
  sender.write(data)
  data.fill(0)
  const failing = outcome(sender.write(Buffer.alloc(70_000)))
  sender.writeBatch([Buffer.from('b1'), Buffer.from('b2')])
  await Promise.all([failing, sender.close()])
  t.deepEqual(heard, ['Bind', 'Connect', 'Read in', 'Write out', 'Error EMSGSIZE', 'Write b1', 'Write b2', 'Close'])
})

test('a connection starts with a copy of the list, and has its own from then on', async (t) => {
  const [inherited, own, late] = [recorder(['Write']), recorder(['Write']), recorder(['Write'])]
  const transport = new UdpTransport()
  transport.getConnectionMonitoringConfig().addProbes(inherited.probe)
  const { sender } = await pair(t, { transport })
  transport.getConnectionMonitoringConfig().addProbes(late.probe)
  const config = sender.getMonitoringConfig()
  config.addProbes(own.probe, own.probe)
  await sender.write('1')
  await turns()
  t.deepEqual([config.removeProbes(inherited.probe), config.removeProbes(late.probe)], [true, false])
  await sender.write('2')
  await turns()
  config.clearProbes()
  await sender.write('3')
  await turns()
  t.deepEqual([inherited.heard, own.heard, late.heard], [['Write 1'], ['Write 1', 'Write 2'], []])
  t.is(transport.getConnectionMonitoringConfig().getProbes().length, 2)
  t.throws(() => config.addProbes({ onReadEvent: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
  t.false(config.hasProbes())
})

test('a probe does not read', async (t) => {
  const { sender, receiver } = await pair(t)
  const { heard, probe } = recorder(['Read', 'IOEventReady'])
  receiver.getMonitoringConfig().addProbes(probe)
  await sender.write('x')
  await until(() => heard.length > 0)
  t.like(receiver.stats(), { backlog: 1, delivered: 0 })
  await receiver.read()
  t.deepEqual([...new Set(heard)], ['IOEventReady READ', 'Read x'])
})

test('notifyConnectionError tells the probes and nobody else', async (t) => {
  const connection = await open(t)
  const errors = []
  connection.on('error', () => t.fail('an error event'))
  connection.getMonitoringConfig().addProbes({
    onErrorEvent: (self, error) => errors.push(error) && self.notifyConnectionError(error),
  })
  const error = new Error('noticed')
  connection.notifyConnectionError(error)
  t.deepEqual(errors, [error])
  t.true(connection.isOpen())
  t.throws(() => connection.notifyConnectionError('text'), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('an exception from a probe or a listener is uncaught, and the connection goes on', async (t) => {
  const program = async ({ require }) => {
    process.on('uncaughtException', (error) => console.log(error.message))
    const connection = await require('inetcast').UdpConnection.open({ address: '127.0.0.1' })
    const failing = (message) => () => {
      throw new Error(message)
    }
    connection.getMonitoringConfig().addProbes({ onWriteEvent: failing('probe') })
    connection.on('drain', failing('drain')).on('close', failing('close')).setAllowDirectWrite(false)
    await connection.write('sent', connection.getLocalAddress())
    console.log(String((await connection.read()).data))
    await connection.close()
  }
  const { code, stdout } = await inChild(program)
  t.is(code, 0)
  t.deepEqual(stdout.trim().split(/\r?\n/).sort(), ['close', 'drain', 'probe', 'sent'])
})

test.serial('lifecycle, errors and loss are published on diagnostics channels', async (t) => {
  const messages = []
  for (const name of ['open', 'connect', 'loss', 'error', 'close']) {
    const listener = (message) => messages.push({ name, ...message })
    subscribe(`inetcast:connection:${name}`, listener)
    t.teardown(() => unsubscribe(`inetcast:connection:${name}`, listener))
  }
  const connection = await open(t, { address: LOOPBACK, maxBacklogBytes: 1000 })
  connection.connect(endpointOf(connection))
  const lost = once(connection, 'loss')
  await connection.writeBatch(Array(5).fill(Buffer.alloc(600)))
  await lost
  const cause = new Error('enough')
  connection.notifyConnectionError(cause)
  connection.terminate(cause)
  t.true(messages.every((message) => message.connection === connection))
  t.deepEqual([...new Set(messages.map(({ name }) => name))], ['open', 'connect', 'loss', 'error', 'close'])
  const dropped = messages.reduce((sum, { backlogDrops = 0 }) => sum + backlogDrops, 0)
  t.is(dropped, connection.stats().backlogDrops)
  t.is(messages.find(({ name }) => name === 'error').error, cause)
  t.is(messages.at(-1).cause, cause)
})

test('listeners run in the context of the opening, and continuations in their own', async (t) => {
  const storage = new AsyncLocalStorage()
  const watch = async (name) => {
    const connection = await storage.run(name, () => open(t, { address: LOOPBACK }))
    const seen = {}
    const note = (what) => () => {
      seen[what] = storage.getStore()
    }
    await storage.run('caller', async () => {
      for (const event of ['message', 'batch', 'drain', 'close']) connection.on(event, note(event))
      connection.setProcessor(note('processor'))
      connection.addCloseListener(note('closeListener'))
      connection.getMonitoringConfig().addProbes({ onReadEvent: note('read'), onWriteEvent: note('write') })
      connection.setAllowDirectWrite(false)
      await Promise.all([connection.write('x', endpointOf(connection)), connection.read()])
      t.is(storage.getStore(), 'caller')
      await connection.close()
    })
    t.deepEqual(Object.values(seen), Array(8).fill(name))
  }
  await Promise.all([watch('one'), watch('other')])
})

// Callbacks that do their worst.
import assert from 'node:assert/strict'
import diagnostics from 'node:diagnostics_channel'
import { setImmediate as turn } from 'node:timers/promises'
import { UdpConnection, UdpTransport } from 'inetcast'
import { until } from '../../support.mjs'
import { baseline, catchingUncaught, failureOf, ignore, settles, stamped } from '../support.mjs'

const self = (connection) => ({ ...connection.getLocalAddress(), address: '127.0.0.1' })
const send = (connection, options) => connection.write('x', self(connection), options)
const probe = (method, cause) => (connection, act) => {
  connection.getMonitoringConfig().addProbes({ [method]: act })
  return cause?.(connection)
}
const event = (name, cause) => (connection, act) => cause?.(connection.on(name, act))
const queued = (connection) => {
  connection.setAllowDirectWrite(false)
  return send(connection)
}
const close = (connection) => connection.close()
const connect = (connection) => connection.connect(self(connection))
const refused = (connection) => {
  connection.connect({ address: '127.0.0.1', port: 9 })
  return connection.write('x')
}
const overflow = (connection) => connection.writeBatch(Array(20).fill(Buffer.alloc(1000)), self(connection))
const listen = (connection) => connection.on('message', ignore)
const channel = (name, cause) => (connection, act, cleanUps) => {
  const heard = (message) => message.connection === connection && act()
  diagnostics.subscribe(`inetcast:connection:${name}`, heard)
  cleanUps.push(() => diagnostics.unsubscribe(`inetcast:connection:${name}`, heard))
  return cause(connection)
}
const processor = (wanted, cause) => (connection, act) => {
  connection.setProcessor((_, which) => which === wanted && act())
  return cause?.(connection)
}

/** Each makes `act` a callback of a connection that has datagrams waiting, and has it called. */
const CALLBACKS = {
  message: event('message', ignore),
  batch: event('batch', ignore),
  drain: event('drain', queued),
  error: event('error', refused),
  loss: event('loss', overflow),
  close: event('close', close),
  closeListener: (connection, act) => connection.addCloseListener(act) ?? connection.close(),
  read: (connection, act) => connection.read().then(act),
  batches: (connection, act) => connection.batches().next().then(act),
  written: (connection, act) => queued(connection).then(act),
  onPushBack(connection, act) {
    connection.setMaxAsyncWriteQueueSize(1)
    return Promise.allSettled([queued(connection), send(connection, { onPushBack: () => act() ?? 'retry' })])
  },
  processRead: processor('READ'),
  processWrite: processor('WRITE', queued),
  processConnected: processor('CONNECTED', connect),
  processClosed: processor('CLOSED', close),
  isInterested: (connection, act) => connection.setProcessor(Object.assign(() => {}, { isInterested: act })),
  selector: (connection, act) => connection.setProcessorSelector(() => act() ?? ignore),
  onConnectEvent: probe('onConnectEvent', connect),
  onReadEvent: probe('onReadEvent', listen),
  onWriteEvent: probe('onWriteEvent', send),
  onErrorEvent: probe('onErrorEvent', refused),
  onCloseEvent: probe('onCloseEvent', close),
  onIOEventReadyEvent: probe('onIOEventReadyEvent', queued),
  onIOEventEnableEvent: probe('onIOEventEnableEvent', (connection) => connection.resume()),
  onIOEventDisableEvent: probe('onIOEventDisableEvent', (connection) => connection.pause()),
  connectChannel: channel('connect', connect),
  lossChannel: channel('loss', overflow),
  errorChannel: channel('error', refused),
  closeChannel: channel('close', close),
}

const OWN = Object.assign(new Error('thrown by a callback'), { code: 'OWN' })

const ACTIONS = {
  close,
  terminate: (connection) => connection.terminate(OWN),
  shutdown: (connection) => connection.getTransport().shutdown(),
  write: (connection) => Promise.all([send(connection), overflow(connection)]),
  read: (connection) => connection.read(),
  readSync(connection) {
    connection.configureBlocking(true)
    try {
      connection.readBatchSync({ timeout: 0 })
    } finally {
      if (connection.isOpen()) connection.configureBlocking(false)
    }
  },
  pause: (connection) => connection.pause().resume(),
  join: (connection) => connection.join('239.1.1.1', 'lo').drop(),
  connect,
  move: (connection) => connection.attachToSelectorRunner(new UdpTransport().getSelectorRunners()[0]),
  forget: (connection) => connection.removeAllListeners().diagnose(),
  throw: ignore,
}

async function reenter(callback, action, uncaught) {
  const options = { maxBacklogBytes: 4096, transport: new UdpTransport() }
  const connection = await UdpConnection.open(options)
  await connection.writeBatch([stamped(1), stamped(2), stamped(3)], self(connection))
  const [outcomes, cleanUps] = [[], []]
  let calls = 0
  let closes = 0
  connection.addCloseListener(() => closes++)
  const act = () => {
    // An action may cause its own callback again.
    if (++calls > 3) return
    if (action === 'throw') throw OWN
    outcomes.push(failureOf(() => ACTIONS[action](connection)))
  }
  outcomes.push(failureOf(() => CALLBACKS[callback](connection, act, cleanUps)))
  await until(() => calls > 0)
  await turn()
  assert(await settles(connection.close()), 'close never ended')
  assert(await settles(Promise.all(outcomes)), 'a call never ended')
  await turn()
  for (const cleanUp of cleanUps) cleanUp()
  assert.equal(closes, 1)
  assert(connection.stats().backlog >= 0)
  for (const error of await Promise.all(outcomes)) {
    if (error && !/^(OWN|E[A-Z]+|ERR_(?!INTERNAL)\w+)$/.test(error.code)) throw error
  }
  for (const error of uncaught.splice(0)) if (error !== OWN) throw error
}

export function reentry(rounds) {
  return catchingUncaught(async (uncaught) => {
    const restored = baseline('inetcast')
    const failures = []
    for (let round = 0; round < rounds; round++) {
      for (const callback of Object.keys(CALLBACKS)) {
        const run = (action) =>
          reenter(callback, action, uncaught).catch((error) =>
            failures.push(`${action} in ${callback}: ${error.stack}`),
          )
        await Promise.all(Object.keys(ACTIONS).map(run))
      }
    }
    assert.equal(failures.join('\n'), '')
    return `${Object.keys(ACTIONS).length} actions in ${Object.keys(CALLBACKS).length} callbacks, ${await restored()}`
  })
}

// Re-entry through `inetcast/dgram`, whose callbacks are its own.
import assert from 'node:assert/strict'
import { setImmediate as turn } from 'node:timers/promises'
import { createSocket } from 'inetcast/dgram'
import { until } from '../../support.mjs'
import { baseline, catchingUncaught, failureOf, ignore } from '../support.mjs'

const HOST = '127.0.0.1'
const OWN = new Error('thrown by a callback')

const toSelf = (socket, done) => socket.send('x', socket.address().port, HOST, done)

/** Each makes `act` a callback of a new socket, and has it called. */
const CALLBACKS = {
  listening: (socket, act) => socket.bind(0, act),
  connect: (socket, act) => socket.connect(9, HOST, act),
  sent: (socket, act) => socket.send('x', 9, HOST, act),
  sentByName: (socket, act) => socket.send('x', 9, 'localhost', act),
  notSent: (socket, act) => socket.send(Buffer.alloc(70_000), 9, HOST, act),
  message: (socket, act) => socket.on('message', act).bind(0, () => [1, 2, 3].map(() => toSelf(socket))),
  error: (socket, act) => socket.on('error', act).bind(0, '10.1.0.99'),
  close: (socket, act) => socket.bind(0, () => socket.close(act)),
}

const ACTIONS = {
  close: (socket) => socket.close(),
  sendAndClose: (socket) => toSelf(socket, ignore) ?? socket.close(),
  send: (socket) => toSelf(socket, ignore),
  bind: (socket) => socket.bind(0),
  connect: (socket) => socket.connect(9, HOST),
  disconnect: (socket) => socket.disconnect(),
  join: (socket) => socket.addMembership('239.1.1.1', HOST),
  throw: ignore,
}

async function reenter(callback, action) {
  const socket = createSocket('udp4')
  const outcomes = []
  let [calls, closes] = [0, 0]
  socket.on('error', (error) => outcomes.push(error)).on('close', () => closes++)
  CALLBACKS[callback](socket, () => {
    if (++calls > 3) return
    if (action === 'throw') throw OWN
    outcomes.push(failureOf(() => ACTIONS[action](socket)))
  })
  await until(() => calls > 0)
  outcomes.push(failureOf(() => socket.close()))
  await until(() => closes > 0)
  await turn()
  assert.equal(closes, 1)
  for (const error of await Promise.all(outcomes)) {
    if (error && !/^(E[A-Z]+|ERR_SOCKET_\w+)$/.test(error.code)) throw error
  }
}

export function dgramReentry(rounds) {
  return catchingUncaught(async (uncaught) => {
    const restored = baseline('inetcast-io')
    const failures = []
    for (let round = 0; round < rounds; round++) {
      const pairs = Object.keys(CALLBACKS).flatMap((callback) =>
        Object.keys(ACTIONS).map((action) => [callback, action]),
      )
      await Promise.all(
        pairs.map((pair) => reenter(...pair).catch((error) => failures.push(`${pair}: ${error.stack}`))),
      )
    }
    assert.equal(failures.join('\n'), '')
    assert.deepEqual(new Set(uncaught), new Set([OWN]))
    return restored()
  })
}

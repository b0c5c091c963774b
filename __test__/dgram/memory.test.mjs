// Whose memory a message lies in.
import theirs from 'node:dgram'
import { once } from 'node:events'
import test from 'ava'
import ours from 'inetcast/dgram'
import { until } from '../support.mjs'

const SIZES = [4, 4, 4, 0, 1, 64, 65, 1316, 8192]

async function receive(t, module, options, listener) {
  const messages = []
  const socket = module.createSocket({ type: 'udp4', ...options }, (data) => messages.push(listener(data)))
  t.teardown(() => socket.close())
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  for (const [index, size] of SIZES.entries()) socket.send(Buffer.alloc(size, index + 1), socket.address().port)
  await until(() => messages.length === SIZES.length)
  return messages
}

const expected = SIZES.map((size, index) => new Uint8Array(size).fill(index + 1))

for (const [name, module] of Object.entries({ 'node:dgram': theirs, 'inetcast/dgram': ours })) {
  test(`${name}: the ArrayBuffer of a message is that message and no more`, async (t) => {
    const messages = await receive(t, module, {}, (data) => data)
    t.deepEqual(
      messages.map(({ buffer }) => new Uint8Array(buffer)),
      expected,
    )
    t.true(messages.every(Buffer.isBuffer))
  })

  test(`${name}: a message can be transferred, and the others stay whole`, async (t) => {
    const transfer = ({ buffer }) => [
      new Uint8Array(structuredClone(buffer, { transfer: [buffer] })),
      buffer.byteLength,
    ]
    t.deepEqual(
      await receive(t, module, {}, transfer),
      expected.map((bytes) => [bytes, 0]),
    )
  })
}

test('pooled messages share an ArrayBuffer, and each is whole', async (t) => {
  const messages = await receive(t, ours, { pooled: true }, (data) => data)
  t.deepEqual(
    messages.map((data) => new Uint8Array(data)),
    expected,
  )
  t.true(new Set(messages.map(({ buffer }) => buffer)).size < SIZES.length / 2)
})

test('pooled must be a boolean', (t) => {
  t.throws(() => ours.createSocket({ type: 'udp4', pooled: 'no' }), { code: 'ERR_INVALID_ARG_TYPE', message: /pooled/ })
})

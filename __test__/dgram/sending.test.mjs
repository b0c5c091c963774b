// Sends that have to wait, or whose memory has gone.
import { once } from 'node:events'
import dgram from 'inetcast/dgram'
import { useLab } from '../lab/index.mjs'
import { farEnd, numbered, range, sink, throttle } from '../write/support.mjs'

const { test, lab } = useLab({ needs: ['tc'] })

async function connected(t, { address, port }, options) {
  const socket = dgram.createSocket({ type: 'udp4', ...options })
  t.teardown(() => socket[Symbol.asyncDispose]())
  await new Promise((resolve) => socket.connect(port, address, resolve))
  return socket
}

test('callbacks come in the order of the sends, as a slow link fills and empties the queue', async (t) => {
  const [TOTAL, IN_FLIGHT] = [4000, 400]
  throttle(t, lab, 'rate 5mbit burst 4k limit 10m')
  const socket = await connected(t, (await farEnd(lab.sender1, '10.1.0.2')).to, { sendBufferSize: 40_000 })
  const called = []
  let [next, queued] = [0, 0]
  const send = (number = next++) =>
    socket.send(numbered(number, 50), () => {
      if (called.push(number) === TOTAL) socket.emit('done')
      if (next < TOTAL) send()
      queued = Math.max(queued, socket.getSendQueueCount())
    })
  for (const _ of range(IN_FLIGHT)) send()
  await once(socket, 'done')
  t.true(queued > 0)
  t.is(called.filter((number, index) => number !== index).length, 0)
})

test('a view of detached memory goes as an empty datagram', async (t) => {
  const far = await sink(t)
  const socket = await connected(t, far.to)
  const views = [DataView, Uint16Array, Uint8Array].map((View) => new View(new ArrayBuffer(8)))
  structuredClone(0, { transfer: views.map(({ buffer }) => buffer) })
  for (const view of views) socket.send(view)
  t.deepEqual(await far.texts(3), ['', '', ''])
})

test('it does so behind queued sends too', async (t) => {
  const link = throttle(t, lab, 'rate 8bit burst 4k limit 10m')
  const far = await farEnd(lab.sender1, '10.1.0.2')
  const socket = await connected(t, far.to, { sendBufferSize: 8000 })
  for (const number of range(100)) socket.send(numbered(number))
  t.true(socket.getSendQueueCount() > 0)
  const view = new Uint8Array(8)
  structuredClone(0, { transfer: [view.buffer] })
  const sent = new Promise((resolve) => socket.send(view, (...outcome) => resolve(outcome)))
  link.set('rate 100mbit burst 64k limit 10m')
  await lab.receiver.send({ to: '10.1.0.2', port: 9, payloads: ['wakes the queue'] })
  t.deepEqual(await sent, [null, 0])
  t.deepEqual((await far.all(101))[100], [null, 0])
})

// Delivery from a socket.
import { createRequire } from 'node:module'
import test from 'ava'
import { openFeed } from '../receive/feed.mjs'
import { inChild } from '../support.mjs'
import { testReading } from './reading.mjs'

testReading(openFeed)

test('import and require give one instance', async (t) => {
  const imported = { ...(await import('inetcast')) }
  const required = createRequire(import.meta.url)('inetcast')
  t.true(Object.keys(required).includes('subscribe'))
  for (const name of Object.keys(required)) t.is(imported[name], required[name], name)
})

for (const event of ['message', 'batch']) {
  test(`a throwing '${event}' listener is an uncaught exception, and delivery goes on`, async (t) => {
    const program = async ({ require }, event) => {
      const connection = await require('inetcast').UdpConnection.open({ address: '127.0.0.1' })
      const send = (text) => connection.write(text, connection.getLocalAddress())
      process.on('uncaughtException', ({ message }) => {
        console.log(message)
        return message === 'c' ? connection.close() : send(message === 'a' ? 'b' : 'c')
      })
      connection.on(event, (value) => {
        throw new Error(String(event === 'batch' ? value.payload(0) : value))
      })
      await send('a')
    }
    t.like(await inChild(program, { args: [event] }), { code: 0, stdout: 'a\nb\nc\n' })
  })
}

test('a datagram has the port that it was sent to, whichever way it is read', async (t) => {
  const { connection, send, to } = await openFeed(t)
  await send(2)
  t.is((await connection.read()).destinationPort, to.port)
  const { value: batch } = await connection.batches().next()
  t.is(batch.destinationPort(0), to.port)
  await connection.close()

  const blocking = await openFeed(t)
  blocking.connection.configureBlocking(true)
  await blocking.send(1)
  t.is(blocking.connection.readSync().destinationPort, blocking.to.port)
})

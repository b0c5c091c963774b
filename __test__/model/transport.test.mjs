// Transports, their I/O threads, and connections that move between them.
import { once } from 'node:events'
import test from 'ava'
import { UdpConnection, UdpTransport } from 'inetcast'
import { inChild, until } from '../support.mjs'
import { LOOPBACK, numberOf, open, pair, range, turns } from '../write/support.mjs'

test('new connections go to the thread with the fewest', async (t) => {
  const transport = new UdpTransport({ threads: 2 })
  const runners = transport.getSelectorRunners()
  const all = await Promise.all(range(4).map(() => open(t, { transport })))
  const place = (connection) => runners.indexOf(connection.getSelectorRunner())
  t.deepEqual(all.map(place), [0, 1, 0, 1])
  all[1].terminate()
  t.is(place(await open(t, { transport })), 1)
  t.true(all[0].getTransport() === transport && runners[1].getTransport() === transport)
  t.is((await open(t)).getTransport(), (await open(t)).getTransport())
  t.throws(() => new UdpTransport({ threads: 65 }), { code: 'ERR_OUT_OF_RANGE' })
  t.throws(() => all[0].attachToSelectorRunner(transport), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('a detached connection delivers nothing until it is attached again', async (t) => {
  const { sender, receiver } = await pair(t)
  const [runner, heard] = [receiver.getSelectorRunner(), []]
  receiver.on('message', (data) => heard.push(String(data)))
  receiver.detachSelectorRunner()
  t.deepEqual([receiver.getSelectorRunner(), receiver.getSelectionKey()], [null, null])
  await sender.write('waited')
  await turns(20)
  t.deepEqual(heard, [])
  receiver.attachToSelectorRunner(runner)
  await until(() => heard.length > 0)
  t.deepEqual(heard, ['waited'])
})

/** Sends numbered datagrams in rounds of 50, each when it is asked for. */
async function feeder({ require }, port, total) {
  const socket = require('node:dgram').createSocket('udp4')
  let next = 0
  const round = () => {
    for (const end = next + 50; next < end; next++) {
      const data = Buffer.alloc(4)
      data.writeUInt32BE(next)
      socket.send(data, ...(next === total - 1 ? [() => socket.close()] : []))
    }
  }
  socket.on('message', () => next < total && round()).connect(port, '127.0.0.1', round)
}

test('moving between threads and transports under traffic loses and reorders nothing', async (t) => {
  const TOTAL = 5000
  const transports = [new UdpTransport({ threads: 2 }), new UdpTransport()]
  const runners = transports.flatMap((transport) => transport.getSelectorRunners())
  const connection = await open(t, { address: LOOPBACK, transport: transports[0] })
  const got = []
  let moves = 0
  connection.on('message', (data, from) => {
    // The next round is on its way while this one's moves are made.
    if (got.length % 50 === 0 && got.length + 50 < TOTAL) connection.write('more', from)
    if (got.push(numberOf(data)) % 10 !== 0) return
    if (++moves % 2 === 0) connection.detachSelectorRunner()
    connection.attachToSelectorRunner(runners[moves % 3])
  })
  t.like(await inChild(feeder, { args: [connection.getLocalAddress().port, TOTAL] }), { code: 0, stderr: '' })
  await until(() => got.length >= TOTAL)
  t.deepEqual(got, range(TOTAL))
  t.is(connection.getTransport(), transports[1])
})

test('shutdown flushes and closes the connections that it has now, and takes no more', async (t) => {
  const [transport, other] = [new UdpTransport(), new UdpTransport()]
  const { sender, receiver } = await pair(t, { transport }, { transport })
  receiver.attachToSelectorRunner(other.getSelectorRunners()[0])
  sender.disableIOEvent('WRITE')
  const pending = [sender.write('last'), once(sender, 'close')]
  await transport.shutdown()
  t.deepEqual([sender.isOpen(), receiver.isOpen()], [false, true])
  await Promise.all([...pending, transport.shutdown()])
  await t.throwsAsync(UdpConnection.open({ transport }), { code: 'ERR_INVALID_STATE' })
  t.throws(() => receiver.attachToSelectorRunner(transport.getSelectorRunners()[0]), { code: 'ERR_INVALID_STATE' })
  t.is(String((await receiver.read()).data), 'last')
})

const onLinux = process.platform === 'linux' ? test : test.skip

onLinux('a thread runs only while it has a connection', async (t) => {
  const program = async ({ require }) => {
    const { UdpConnection, UdpTransport } = require('inetcast')
    const count = () => require('node:fs').readdirSync('/proc/self/task').length
    const [before, transport] = [count(), new UdpTransport({ threads: 3 })]
    console.log(count() - before)
    for (let each = 0; each < 5; each++) await UdpConnection.open({ transport })
    console.log(count() - before)
    await transport.shutdown()
    while (count() > before) await new Promise((resolve) => setTimeout(resolve, 5))
  }
  t.like(await inChild(program), { code: 0, stdout: '0\n3\n' })
})

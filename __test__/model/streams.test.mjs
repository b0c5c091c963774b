// Node streams and Web streams. Their backpressure on a slow link is tested with the writer's.
import { once } from 'node:events'
import { Readable, Writable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import test from 'ava'
import { inChild, until } from '../support.mjs'
import { numbered, numberOf, open, pair, range, sink, turns } from '../write/support.mjs'

const KINDS = {
  Node: {
    readable: (connection, options) => connection.toReadable(options),
    pipe: (source, connection, to) => pipeline(source, connection.toWritable(to)),
    from: (chunks) => Readable.from(chunks),
  },
  Web: {
    readable: (connection, options) => connection.toReadableStream(options),
    pipe: (source, connection, to) => source.pipeTo(connection.toWritableStream(to)),
    from: (chunks) => ReadableStream.from(chunks),
  },
}

for (const [kind, { readable, pipe, from }] of Object.entries(KINDS)) {
  test(`${kind}: what a slow reader has not asked for stays in the backlog`, async (t) => {
    const { sender, receiver } = await pair(t)
    await sender.writeBatch(range(200).map((number) => numbered(number, 8)))
    await until(() => receiver.stats().backlog === 200)
    const got = []
    for await (const { data, port } of readable(receiver)) {
      t.is(port, sender.getLocalAddress().port)
      if (got.push(numberOf(data)) === 1) {
        await turns(20)
        t.true(receiver.stats().delivered <= 20)
      }
      if (got.length === 200) receiver.closeSilently()
    }
    t.deepEqual(got, range(200))
  })

  test(`${kind}: leaving the stream leaves the connection to other readers`, async (t) => {
    const { sender, receiver } = await pair(t)
    await sender.write('first')
    for await (const data of readable(receiver, { payloads: true })) {
      t.deepEqual(data, Buffer.from('first'))
      break
    }
    await turns()
    await sender.write('second')
    t.is(String((await once(receiver, 'message'))[0]), 'second')
  })

  test(`${kind}: the cause of a termination fails the stream`, async (t) => {
    const [connection, cause] = [await open(t), new Error('enough')]
    const next = readable(connection)[Symbol.asyncIterator]().next()
    await turns()
    connection.terminate(cause)
    await t.throwsAsync(next, { is: cause })
  })

  test(`${kind}: each chunk is one datagram, which goes where the stream or the chunk says`, async (t) => {
    const [one, other, connection] = [await sink(t), await sink(t), await open(t)]
    await pipe(from(['a', '', Buffer.alloc(0), new Uint8Array([98]), { ...other.to, data: 'c' }]), connection, one.to)
    const addressed = [one, other, other, one].map(({ to }, index) => ({ ...to, data: `${index}` }))
    await pipe(from(addressed), connection)
    t.deepEqual(await one.texts(7), ['a', '', '', 'b', 'c', '0', '3'])
    t.deepEqual(await other.texts(2), ['1', '2'])
    t.true(connection.isOpen())
  })

  test(`${kind}: one connection relays to another`, async (t) => {
    const [{ sender, receiver }, far] = [await pair(t), await sink(t)]
    const relayed = pipe(readable(receiver), await open(t, { peer: far.to }))
    await sender.writeBatch(range(150).map((number) => numbered(number, 8)))
    t.deepEqual((await far.all(150)).map(numberOf), range(150))
    await receiver.close()
    await relayed
  })

  test(`${kind}: a failed send or a bad chunk fails the stream, and not the connection`, async (t) => {
    const { sender } = await pair(t)
    await t.throwsAsync(pipe(from(['a', Buffer.alloc(70_000), 'b']), sender), { name: 'Error', code: 'EMSGSIZE' })
    await t.throwsAsync(pipe(from([5]), sender), { code: 'ERR_INVALID_ARG_TYPE' })
    t.throws(() => pipe(from([]), sender, { address: '127.0.0.1' }), { code: 'ERR_INVALID_ARG_TYPE' })
    t.throws(() => readable(sender, { payloads: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
    await pipe(from(['c']), sender)
    await sender.close()
    await t.throwsAsync(pipe(from(['d']), sender), { code: 'ERR_CONNECTION_CLOSED' })
  })
}

test('payloads can be piped into a stream of bytes', async (t) => {
  const { sender, receiver } = await pair(t)
  let text = ''
  const write = (chunk, _, done) => {
    text += chunk
    done()
  }
  const piped = pipeline(receiver.toReadable({ payloads: true }), new Writable({ write }))
  await sender.writeBatch(['a', '', 'b'])
  await until(() => text === 'ab')
  await receiver.close()
  await t.notThrowsAsync(piped)
})

test('a stream waits behind a full queue, and ending it early takes its write out', async (t) => {
  const { sender, receiver } = await pair(t, { maxAsyncWriteQueueSize: 1 })
  sender.disableIOEvent('WRITE')
  sender.write('a')
  const [kept, destroyed, aborted] = [sender.toWritable(), sender.toWritable(), sender.toWritableStream().getWriter()]
  destroyed.write('x')
  const refused = t.throwsAsync(aborted.write('y'), { code: 'ABORT_ERR' })
  kept.end('b')
  await until(() => sender.getAsyncWriteQueue().length === 4)
  destroyed.destroy()
  await Promise.all([aborted.abort(), refused])
  t.is(sender.getAsyncWriteQueue().length, 2)
  sender.enableIOEvent('WRITE')
  await finished(kept)
  t.is(`${(await receiver.read()).data}${(await receiver.read()).data}`, 'ab')
})

test('Web streams are not loaded until one is made', async (t) => {
  const program = async ({ require }) => {
    const loaded = () => process.moduleLoadList.some((name) => name.endsWith('webstreams/readablestream'))
    const connection = await require('inetcast').UdpConnection.open()
    const before = loaded()
    connection.toReadableStream()
    console.log(before, loaded())
    connection.terminate()
  }
  t.is((await inChild(program)).stdout.trim(), 'false true')
})

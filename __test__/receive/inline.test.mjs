// JavaScript polls a busy socket in timed mode, and the I/O thread takes it back whenever JavaScript does not read.
import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import ava from 'ava'
import { UdpTransport } from 'inetcast'
import { createSocket } from 'inetcast/dgram'
import { inChild, until } from '../support.mjs'
import { group, openFeed, patterned } from './feed.mjs'
import { canPollInline, isTimed } from './inline.mjs'

const test = canPollInline() ? ava.serial : ava.skip

/** Starts the traffic. `see` must be given every payload, and `finish` checks that it was. */
function flow(t, to, sizes = [1316], burst = 3) {
  const state = new Int32Array(new SharedArrayBuffer(8))
  const exited = once(
    new Worker(new URL('even.mjs', import.meta.url), { workerData: { to, state, sizes, burst } }),
    'exit',
  )
  const stop = () => Atomics.store(state, 1, 1) && exited
  t.teardown(stop)
  let [seen, wrong] = [0, 0]
  let whenInline
  return {
    sent: () => Atomics.load(state, 0),
    see(data) {
      if (!data.equals(patterned(seen, sizes[seen % sizes.length]))) wrong++
      // Looking takes so long that it would end inline polling.
      if (++seen % 300 === 0 && whenInline && isTimed(to.port)) whenInline()
    },
    /** Has `see` call `action` once, at a moment when the socket is polled inline. */
    onceInline(action) {
      whenInline = () => {
        whenInline = undefined
        action()
      }
    },
    async inline(action = () => {}) {
      this.onceInline(action)
      await until(() => whenInline === undefined)
    },
    async finish() {
      await stop()
      await until(() => seen >= state[0]).catch(() => {})
      t.deepEqual({ seen, wrong }, { seen: state[0], wrong: 0 })
    },
  }
}

async function listen(t, options) {
  const feed = await openFeed(t, options)
  const traffic = flow(t, feed.to)
  feed.connection.on('message', traffic.see)
  return { ...feed, traffic }
}

const eachOf = (batch, see) => {
  for (let index = 0; index < batch.length; index++) see(batch.payload(index))
}
const WAYS = {
  batch: (connection, see) => connection.on('batch', (batch) => eachOf(batch, see)),
  message: (connection, see) => connection.on('message', see),
  async batches(connection, see) {
    for await (const batch of connection.batches()) eachOf(batch, see)
  },
  async 'for await'(connection, see) {
    for await (const { data } of connection) see(data)
  },
}
/** The largest come three in a row, which is more than a batch holds. */
const MIXED = Array.from({ length: 201 }, (_, index) => (index < 3 ? 65_507 : 4 + ((index * 37) % 1400)))

for (const [name, start] of Object.entries(WAYS)) {
  test(`${name} gets datagrams of every size whole, in order and counted`, async (t) => {
    const { connection, to } = await openFeed(t)
    const traffic = flow(t, to, MIXED)
    start(connection, traffic.see)
    for (let times = 0; times < 3; times++) await traffic.inline()
    await traffic.finish()
    t.like(connection.stats(), { delivered: traffic.sent(), backlog: 0, backlogBytes: 0, filtered: 0 })
  })
}

test('a rare larger datagram amid equal ones arrives whole', async (t) => {
  const { connection, to } = await openFeed(t)
  const larger = { 0: 1345, 100: 65_507, 200: 3000, 201: 5 }
  const sizes = Array.from({ length: 300 }, (_, index) => larger[index] ?? 1316)
  const traffic = flow(t, to, sizes)
  connection.on('message', traffic.see)
  for (let times = 0; times < 5; times++) await traffic.inline()
  await traffic.finish()
})

test('jumbo datagrams arrive whole', async (t) => {
  const { connection, to } = await openFeed(t)
  const traffic = flow(t, to, [9000, 8990, 9010])
  connection.on('message', traffic.see)
  for (let times = 0; times < 3; times++) await traffic.inline()
  await traffic.finish()
})

test('what receiveOffload has merged is split', async (t) => {
  const { connection, to } = await openFeed(t, { receiveOffload: true })
  const traffic = flow(t, to, [200], 10)
  connection.on('message', traffic.see)
  for (let times = 0; times < 3; times++) await traffic.inline()
  await traffic.finish()
})

test('inetcast/dgram gets datagrams of every size whole and in order', async (t) => {
  const socket = createSocket('udp4')
  t.teardown(() => socket[Symbol.asyncDispose]())
  await once(socket.bind(0), 'listening')
  socket.addMembership(group, '127.0.0.1')
  const traffic = flow(t, { address: group, port: socket.address().port }, MIXED)
  socket.on('message', traffic.see)
  await traffic.inline()
  await traffic.finish()
})

test('a stall that would overflow the kernel buffer loses nothing, and the socket is polled inline again', async (t) => {
  const { connection, traffic } = await listen(t, { receiveBufferSize: 4 << 20 })
  await traffic.inline(() => {
    const nap = new Int32Array(new SharedArrayBuffer(4))
    const enough = traffic.sent() + (9 << 20) / 1316
    for (let left = 3000; left > 0 && traffic.sent() < enough; left--) Atomics.wait(nap, 0, 0, 10)
  })
  await traffic.inline()
  await traffic.finish()
  t.true(connection.stats().peakBacklogBytes > 8 << 20)
})

test('the thread takes the socket back when the last listener goes', async (t) => {
  const { connection, to, traffic } = await listen(t)
  await traffic.inline(() => connection.removeAllListeners('message'))
  await until(() => !isTimed(to.port))
  t.is(connection.stats().backlogDrops, 0)
  connection.on('message', traffic.see)
  await traffic.inline()
  await traffic.finish()
})

test('pausing, blocking reads and another thread take over from inline polling without a gap', async (t) => {
  const { connection, traffic } = await listen(t)
  await traffic.inline(() => connection.pause())
  connection.resume()
  await traffic.inline(() => connection.configureBlocking(true))
  for (let count = 0; count < 500; count++) traffic.see(connection.readSync().data)
  connection.configureBlocking(false)
  await traffic.inline(() => {
    connection.detachSelectorRunner()
    connection.attachToSelectorRunner(new UdpTransport().getSelectorRunners()[0])
  })
  await traffic.inline()
  await traffic.finish()
})

test('a socket whose kernel buffer has been shrunk is not polled inline again', async (t) => {
  const [{ connection, to, traffic }, control] = [await listen(t), await listen(t)]
  await traffic.inline(() => connection.setOption('receiveBufferSize', 3 << 20))
  await until(() => !isTimed(to.port))
  traffic.onceInline(() => t.fail('it was polled inline again'))
  for (let times = 0; times < 5; times++) await control.traffic.inline()
  await traffic.finish()
})

test('when traffic ends the socket is given back, and a lone datagram arrives', async (t) => {
  const { connection, sender, to, traffic } = await listen(t)
  await traffic.inline()
  await traffic.finish()
  await until(() => !isTimed(to.port))
  connection.removeAllListeners('message')
  await sender.write('lone', to)
  t.is(String((await connection.read()).data), 'lone')
})

test('what was not joined is still filtered and counted', async (t) => {
  const { connection, sender, to, traffic } = await listen(t)
  for (let times = 0; times < 3; times++)
    await traffic.inline(() => sender.write('stray', { ...to, address: '127.0.0.1' }))
  await traffic.finish()
  t.is(connection.stats().filtered, 3)
})

test('a join does not admit what was waiting before it', async (t) => {
  const { connection, sender, to } = await openFeed(t)
  const late = { address: '239.1.1.99', port: to.port }
  const { connection: witness } = await openFeed(t, { group: late.address, source: null, port: to.port })
  // With this many, the kernel passes on every group of the port.
  for (let last = 0; last < 25; last++) connection.join(`239.1.1.${last}`, '127.0.0.1')
  const traffic = flow(t, to)
  const texts = []
  connection.on('message', (data, { destination }) =>
    destination === group ? traffic.see(data) : texts.push(`${data}`),
  )
  await traffic.inline(() => {
    sender.write('before', late)
    // The kernel may finish a send to loopback after the call has returned.
    for (let left = 1e6; left > 0 && witness.stats().backlog === 0; ) left--
    connection.join(late.address, '127.0.0.1')
    sender.write('after', late)
  })
  await traffic.finish()
  await until(() => texts.includes('after'))
  t.deepEqual(texts, ['after'])
})

for (const [name, options] of Object.entries({
  'threads that were asked for': () => ({ transport: new UdpTransport({ threads: 1 }) }),
  'a small kernel buffer': () => ({ receiveBufferSize: 3 << 20 }),
  'maxBatchDelay: 0': () => ({ maxBatchDelay: 0 }),
})) {
  test(`with ${name} there is no timed polling`, async (t) => {
    const [kept, control] = [await listen(t, options()), await listen(t)]
    let wasTimed = false
    kept.traffic.onceInline(() => {
      wasTimed = true
    })
    for (let times = 0; times < 5; times++) await control.traffic.inline()
    await kept.traffic.finish()
    t.false(wasTimed)
  })
}

test('listeners keep their context, and promises run after them', async (t) => {
  const storage = new AsyncLocalStorage()
  const { traffic } = await storage.run('opened', () => listen(t))
  const order = []
  await traffic.inline(() => {
    setImmediate(() => order.push('immediate'))
    Promise.resolve().then(() => order.push(storage.getStore()))
  })
  await sleep(0)
  t.deepEqual(order, ['opened', 'immediate'])
})

test("a listener's exception is an uncaught one, and the feed goes on", async (t) => {
  const { to } = await openFeed(t)
  flow(t, to)
  const program = async ({ require }, { address, port }) => {
    const { isTimed } = await import('./__test__/receive/inline.mjs')
    const connection = await require('inetcast').subscribe({ group: address, port, interface: '127.0.0.1' })
    let [batches, caught] = [0, 0]
    process.on('uncaughtException', ({ message }) => {
      console.log(message)
      if (++caught === 3) connection.close()
    })
    connection.on('batch', () => {
      if (++batches % 50 === 0 && isTimed(port)) throw new Error('on purpose')
    })
  }
  t.like(await inChild(program, { args: [to] }), { code: 0, stdout: 'on purpose\n'.repeat(3), stderr: '' })
})

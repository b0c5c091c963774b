// How connections share the process: fairness, idleness, and keeping it alive.
import { readdirSync, readFileSync } from 'node:fs'
import test from 'ava'
import { subscribe, UdpTransport } from 'inetcast'
import { inChild, until } from '../support.mjs'
import { group, loopback, openFeed } from './feed.mjs'

const onLinux = process.platform === 'linux' ? test.serial : test.skip

const WAYS = {
  batch: (connection, work) => connection.on('batch', work),
  message: (connection, work) => connection.on('message', work),
  async batches(connection, work) {
    for await (const _ of connection.batches()) work()
  },
  async 'for await'(connection, work) {
    for await (const _ of connection) work()
  },
  async read(connection, work) {
    while (await connection.read().catch(() => null)) work()
  },
}

for (const [name, start] of Object.entries(WAYS)) {
  test.serial(`timers and other connections run while ${name} is never done`, async (t) => {
    const [busy, quiet] = [await openFeed(t), await openFeed(t)]
    // Each delivery puts more in the backlog, for as long as it takes; the bound only ends a failure.
    let deliveries = 0
    const reading = start(busy.connection, () => {
      if (++deliveries < 200_000 && busy.connection.stats().backlog < 1000) busy.send(2)
    })
    await busy.send(100)
    await until(() => deliveries > 20)
    await quiet.send(1)
    await quiet.connection.read()
    for (let round = 0; round < 5; round++) await new Promise((resolve) => setTimeout(resolve, 1))
    const before = deliveries
    await until(() => deliveries > before)
    t.true(deliveries < 200_000)
    await busy.connection.close()
    await reading
  })
}

function ioThreads() {
  const read = (id, file) => {
    try {
      return readFileSync(`/proc/self/task/${id}/${file}`, 'utf8')
    } catch {
      return ''
    }
  }
  const ids = readdirSync('/proc/self/task').filter((id) => read(id, 'comm') === 'inetcast-io\n')
  return ids.map((id) => Number(/\nvoluntary_ctxt_switches:\s+(\d+)/.exec(read(id, 'status'))?.[1]))
}

onLinux('idle connections share one thread, which sleeps without waking and ends with the last', async (t) => {
  const feed = await openFeed(t)
  const options = { group, port: 0, interface: loopback }
  const others = await Promise.all(Array.from({ length: 100 }, () => subscribe(options)))
  await feed.send(100)
  await feed.connection.read()
  await until(async () => {
    const before = ioThreads()
    await new Promise((resolve) => setTimeout(resolve, 500))
    return String(before) === String(ioThreads())
  })
  t.is(ioThreads().length, 1)
  await Promise.all([feed.connection, feed.sender, ...others].map((each) => each.close()))
  await until(() => ioThreads().length === 0)
})

onLinux('sustained traffic shares wake-ups, unless maxBatchDelay is 0', async (t) => {
  const wakeUps = async (maxBatchDelay) => {
    const { connection, sender, to } = await openFeed(t, { maxBatchDelay, transport: new UdpTransport() })
    // A transport of its own, because a thread pauses no longer than its least patient connection allows.
    let batches = 0
    connection.on('batch', () => batches++)
    for (let count = 0; count < 150; count++) {
      await sender.write('x', to)
      await new Promise((resolve) => setTimeout(resolve, 1))
    }
    const counted = batches
    await Promise.all([connection.close(), sender.close()])
    return counted
  }
  t.true((await wakeUps(1000)) < 50)
  t.true((await wakeUps(0)) > 50)
})

test('an open connection keeps the process alive, unless it is unreferenced', async (t) => {
  const program = async ({ require }, calls) => {
    const connection = await require('inetcast').UdpConnection.open({ address: '127.0.0.1' })
    connection.on('message', () => {})
    for (const call of calls) connection[call]()
    const wait = calls.at(-1) === 'unref' ? 20_000 : 300
    setTimeout(() => connection.close().then(() => console.log('alive')), wait).unref()
  }
  const results = await Promise.all(
    [[], ['unref'], ['unref', 'ref']].map((calls) => inChild(program, { args: [calls] })),
  )
  t.deepEqual(
    results.map(({ code, stdout }) => [code, stdout]),
    [
      [0, 'alive\n'],
      [0, ''],
      [0, 'alive\n'],
    ],
  )
})

test('fake timers in a test do not stop later reads and writes', async (t) => {
  const program = async ({ require }) => {
    const connection = await require('inetcast').UdpConnection.open({ address: '127.0.0.1' })
    const real = setImmediate
    for (const each of [() => {}, real]) {
      globalThis.setImmediate = each
      for (let count = 0; count < 600; count++) {
        await connection.write('x', connection.getLocalAddress())
        await connection.read()
      }
    }
    await connection.close()
    console.log(connection.stats().delivered)
  }
  t.like(await inChild(program), { code: 0, stdout: '1200\n' })
})

test('ports that the system chooses are not shared by accident', async (t) => {
  const program = async ({ require }, options) => {
    const all = await Promise.all(Array.from({ length: 800 }, () => require('inetcast').subscribe(options)))
    console.log(new Set(all.map((each) => each.getLocalAddress().port)).size)
    for (const each of all) each.terminate()
  }
  t.is((await inChild(program, { args: [{ group, port: 0, interface: loopback.getName() }] })).stdout, '800\n')
})

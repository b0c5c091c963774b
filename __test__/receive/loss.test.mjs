import { once } from 'node:events'
import test from 'ava'
import { capabilities } from 'inetcast'
import { usesRing } from '../ring/path.mjs'
import { inChild, until } from '../support.mjs'
import { accounted, numberOf, openFeed, range } from './feed.mjs'

const withKernelDrops = capabilities.kernelDrops ? test : test.skip
// A ring is read while its connection is detached. The ring's own tests fill it by stopping the process.
const withSocketDrops = usesRing ? () => {} : withKernelDrops

function recordLoss(connection) {
  const total = { events: 0, kernelDrops: 0, backlogDrops: 0 }
  connection.on('loss', ({ kernelDrops, backlogDrops }) => {
    total.events++
    total.kernelDrops += kernelDrops
    total.backlogDrops += backlogDrops
  })
  return total
}

test('a full backlog drops the newest, counts them and says so', async (t) => {
  const { connection, send } = await openFeed(t, { maxBacklogBytes: 10 * (104 + 56) })
  const loss = recordLoss(connection)
  await send(50, 100)
  await until(() => loss.backlogDrops === 40)
  t.like(connection.stats(), { backlog: 10, backlogDrops: 40, backlogBytes: 1600, peakBacklogBytes: 1600 })
  for (const number of range(0, 10)) t.is(numberOf((await connection.read()).data), number)
  await send(1, 100)
  t.is(numberOf((await connection.read()).data), 50)
})

withSocketDrops('kernel drops at the very end of a burst are told, with no datagram after them', async (t) => {
  const { connection, send } = await openFeed(t, { receiveBufferSize: 8192 })
  const runner = connection.getSelectorRunner()
  connection.detachSelectorRunner()
  await send(500, 1000)
  connection.attachToSelectorRunner(runner)
  const [loss] = await once(connection, 'loss')
  const stats = connection.stats()
  t.true(stats.backlog > 0 && stats.backlog < 100)
  t.deepEqual(loss, { kernelDrops: 500 - stats.backlog, backlogDrops: 0 })
  t.is(accounted(stats), 500)
})

withKernelDrops('the counters balance at every moment of an overload, and the events add up to them', async (t) => {
  const { connection, send } = await openFeed(t, { receiveBufferSize: 16_384, maxBacklogBytes: 8192 })
  const loss = recordLoss(connection)
  let last = -1
  let heard = 0
  connection.on('message', (data) => {
    if (numberOf(data) <= last) t.fail('out of order')
    last = numberOf(data)
    heard++
  })
  const start = performance.now()
  for (let sent = 300; sent <= 30_000; sent += 300) {
    await send(300, 200)
    // The kernel may finish a send to loopback after the call has returned.
    await until(() => accounted(connection.stats()) >= sent)
    t.is(accounted(connection.stats()), sent)
  }
  await connection.close()
  const { delivered, kernelDrops, backlogDrops } = connection.stats()
  t.is(delivered, heard)
  t.true(heard > 0 && backlogDrops > 0)
  t.like(loss, { kernelDrops, backlogDrops })
  t.true(loss.events <= 2 + (performance.now() - start) / 100)
})

test('loss just before the close is still told', async (t) => {
  const { connection, send } = await openFeed(t, { maxBacklogBytes: 64 })
  const loss = recordLoss(connection)
  await send(5)
  await until(() => connection.stats().backlogDrops === 4)
  await connection.close()
  t.is(loss.backlogDrops, 4)
})

test('a capped buffer request warns with the setting to raise; the default and a granted one do not', async (t) => {
  const program = async ({ require }, receiveBufferSize) => {
    const connection = await require('inetcast').UdpConnection.open({
      receiveBufferSize: receiveBufferSize ?? undefined,
    })
    console.log(connection.stats().receiveBufferSize)
    await connection.close()
  }
  const [standard, granted, capped] = await Promise.all(
    [null, 50_000, 2 ** 31 - 1].map((size) => inChild(program, { args: [size] })),
  )
  t.like(granted, { stdout: '50000\n', stderr: '' })
  t.is(standard.stderr, '')
  t.is(Number(standard.stdout), Math.min(Number(capped.stdout), 8 * 1024 * 1024))
  if (process.platform === 'linux') {
    t.regex(
      capped.stderr,
      new RegExp(`INETCAST_BUFFER_CAPPED.*capped at ${Number(capped.stdout)} .*net.core.rmem_max=2147483647`),
    )
  }
})

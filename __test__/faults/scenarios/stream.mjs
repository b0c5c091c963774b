// The soak itself: one feed for a long time, with every datagram accounted for.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { subscribe, UdpTransport } from 'inetcast'
import { canPollInline, isTimed } from '../../receive/inline.mjs'
import { usesRing } from '../../ring/path.mjs'
import { until } from '../../support.mjs'
import { baseline, block, EVEN_FROM, FEED, sequence, startFeed } from '../support.mjs'

const MIB = 1024 * 1024
/** Shorter runs are still warming up when they end, so their memory is only reported. */
const SECONDS_TO_JUDGE = 120
const MOST_GROWTH = 8 * MIB

/** More groups than one socket takes, so that sockets for the rest come and go. */
const SIDE_GROUPS = Array.from({ length: 30 }, (_, index) => `239.2.0.${index}`)

const eachOf = (batch, see) => {
  for (let index = 0; index < batch.length; index++) see(batch.payload(index), batch.destination(index))
}
const WAYS = [
  (connection, see) => connection.on('batch', (batch) => eachOf(batch, see)),
  (connection, see) => connection.on('message', (data, { destination }) => see(data, destination)),
  async (connection, see) => {
    for await (const { data, destination } of connection) see(data, destination)
  },
]

async function startReader(way, options) {
  // Small enough for a stall to overflow it.
  const connection = await subscribe({ ...FEED, maxBacklogBytes: 256 * 1024, ...options })
  const checks = new Map([FEED.group, ...SIDE_GROUPS].map((group) => [group, sequence()]))
  const reader = { connection, checks, told: 0 }
  connection.on('loss', ({ kernelDrops, backlogDrops }) => {
    reader.told += kernelDrops + backlogDrops
  })
  reader.done = way(connection, (data, destination) => checks.get(destination)(data))
  return reader
}

/** Holds a stall until it has cost datagrams. */
async function overflow(connection, counter) {
  await sleep(150)
  const before = connection.stats()[counter]
  for (let left = 100; left > 0 && connection.stats()[counter] === before; left--) await sleep(100)
}

const STALLS = [
  async (connection) => {
    await overflow(connection.pause(), 'backlogDrops')
    connection.resume()
  },
  async (connection, runner) => {
    connection.detachSelectorRunner()
    await overflow(connection, usesRing ? 'backlogDrops' : 'kernelDrops')
    connection.attachToSelectorRunner(runner)
  },
  () => block(150),
]

/** Joins and leaves the live feed in every way, on a connection that lasts one round. */
async function flicker() {
  const { group, interface: link, source } = FEED
  const connection = (await subscribe(FEED)).on('message', sequence())
  const steps = [
    () => connection.dropAll(group, link),
    () => connection.join(group, link),
    () => connection.block(group, link, source),
    () => connection.unblock(group, link, source),
  ]
  for (const step of steps) await sleep(10).then(step)
  await sleep(10).then(() => connection.close())
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1]
const total = ({ delivered, backlog, kernelDrops, backlogDrops, filtered }) =>
  delivered + backlog + kernelDrops + backlogDrops + filtered

export async function churn(seconds) {
  const transport = new UdpTransport({ threads: 2 })
  // The second kind has the shared thread and a large kernel buffer, and so borrows its socket.
  const kinds = [{ transport, receiveBufferSize: 200_000 }, {}]
  const readers = await Promise.all(kinds.flatMap((options) => WAYS.map((way) => startReader(way, options))))
  const connections = readers.map(({ connection }) => connection)
  const feed = await startFeed(EVEN_FROM)
  const restored = baseline()
  const memory = []
  let unwanted = 0
  let round = 0
  let inlineRounds = 0
  for (const end = Date.now() + seconds * 1000; Date.now() < end || round < STALLS.length; round++) {
    const side = SIDE_GROUPS[round % SIDE_GROUPS.length]
    const keys = connections.flatMap((connection) => SIDE_GROUPS.map((group) => connection.join(group, 'eth0')))
    await feed.send(side, 50)
    const stalled = connections[Math.floor(round / STALLS.length) % connections.length]
    const runner = stalled
      .getTransport()
      .getSelectorRunners()
      .at(round % 2 === 0 ? 0 : -1)
    await Promise.all([flicker(), STALLS[round % STALLS.length](stalled, runner)])
    await sleep(200)
    if (canPollInline() && isTimed(FEED.port)) inlineRounds++
    for (const key of keys) key.drop()
    // These must be neither delivered nor counted, or the sums below would be too large.
    unwanted += await feed.send(side, 50)
    await sleep(200)
    gc()
    memory.push(process.memoryUsage.rss())
  }
  await restored()
  const wanted = (await feed.stop()).sent - unwanted
  const isSettled = (connection) => total(connection.stats()) >= wanted && connection.stats().backlog === 0
  await until(() => connections.every(isSettled)).catch(() => {})
  await Promise.all(connections.map((connection) => connection.close()))

  const sums = { delivered: 0, kernelDrops: 0, backlogDrops: 0, filtered: 0 }
  for (const { connection, checks, told, done } of readers) {
    await done
    const stats = connection.stats()
    const seen = [...checks.values()].reduce((sum, { count }) => sum + count, 0)
    assert.deepEqual(
      { total: total(stats), seen, told },
      { total: wanted, seen: stats.delivered, told: stats.kernelDrops + stats.backlogDrops },
    )
    for (const name of Object.keys(sums)) sums[name] += stats[name]
  }
  assert(sums.delivered > 0 && (usesRing || sums.kernelDrops > 0) && sums.backlogDrops > 0, JSON.stringify(sums))

  assert(
    seconds < SECONDS_TO_JUDGE || inlineRounds > 0 || usesRing || !canPollInline(),
    'no socket was ever polled inline',
  )

  const quarters = [0, 1, 2, 3].map((n) => median(memory.slice((n * round) >> 2, Math.ceil(((n + 1) * round) / 4))))
  const resident = `resident MiB by quarter: ${quarters.map((bytes) => (bytes / MIB).toFixed(1)).join(', ')}`
  assert(seconds < SECONDS_TO_JUDGE || quarters[3] - quarters[1] < MOST_GROWTH, resident)
  return `${round} rounds (${inlineRounds} polled inline), ${wanted} sent to each of ${readers.length} readers, ${JSON.stringify(sums)}, ${resident}`
}

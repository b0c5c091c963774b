// Threads, processes and connections that end without being closed.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import { finished } from '../../lab/host.mjs'
import { canPollInline } from '../../receive/inline.mjs'
import { baseline, EVEN_FROM, FEED, flowing, sequence, silentDns, startFeed, threads } from '../support.mjs'

const busy = new URL('../busy.mjs', import.meta.url)
const inlineReader = new URL('../inline-reader.mjs', import.meta.url)
const ENDINGS = ['listening', 'reading', 'writing', 'spinning', 'starting', 'exitInBatch']
const AT_ONCE = 4

async function endWorkers(count) {
  // Node keeps some threads and descriptors from its first worker on.
  await once(new Worker('import("node:fs")', { eval: true }), 'exit')
  const restored = baseline()
  let started = 0
  const lane = async () => {
    while (started < count) {
      const number = started++
      const workerData = ENDINGS[number % ENDINGS.length]
      const worker = new Worker(busy, { workerData })
      if (workerData === 'exitInBatch') {
        assert.deepEqual(await once(worker, 'exit'), [0])
      } else {
        await once(worker, 'message')
        await sleep(number % 17)
        assert.equal(await worker.terminate(), 1)
      }
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, lane))
  return `${count} workers, ${await restored()}`
}

export async function workers(count) {
  const [feed] = await Promise.all([startFeed(), silentDns()])
  const { subscribe } = await import('inetcast')
  const check = sequence()
  const connection = (await subscribe(FEED)).on('message', check)
  const summary = await endWorkers(count)
  await flowing(check)
  await Promise.all([connection.close(), feed.stop()])
  return summary
}

export async function workersAlone(count) {
  const [feed] = await Promise.all([startFeed(), silentDns()])
  assert.doesNotMatch(readFileSync('/proc/self/maps', 'latin1'), /inetcast\..*\.node/)
  const summary = await endWorkers(count)
  await feed.stop()
  return summary
}

export async function inlineReaders(count) {
  if (!canPollInline()) return 'nothing, as no socket is polled inline here'
  const feed = await startFeed(EVEN_FROM)
  await once(new Worker('import("node:fs")', { eval: true }), 'exit')
  const restored = baseline()
  for (let number = 0; number < count; number++) {
    const ending = ['listening', 'spinning', 'exit', 'throw', 'unref', 'close'][number % 6]
    if (number % 7 === 6) {
      const child = spawn(process.execPath, [fileURLToPath(inlineReader), 'exit'], {
        timeout: 60_000,
        killSignal: 'SIGKILL',
      })
      assert.deepEqual(await finished(child), { code: 0, signal: null, stdout: '', stderr: '' })
    }
    const worker = new Worker(inlineReader, { workerData: ending })
    const errors = []
    worker.on('error', ({ message }) => errors.push(message)).once('message', () => worker.terminate())
    const code = await new Promise((resolve) => worker.once('exit', resolve))
    assert.deepEqual(
      { ending, code, errors },
      {
        ending,
        code: ['listening', 'spinning', 'throw'].includes(ending) ? 1 : 0,
        errors: ending === 'throw' ? ['on purpose'] : [],
      },
    )
  }
  const summary = await restored()
  await feed.stop()
  return `${count} workers, ${summary}`
}

export async function exits(rounds) {
  const [feed] = await Promise.all([startFeed(), silentDns()])
  const endings = ['exitInBatch', 'exitInMessage', 'exitInLoop', 'exitInClose', 'exitOverWorkers']
  const exit = async (ending) => {
    const child = spawn(process.execPath, [fileURLToPath(busy), ending], { timeout: 60_000, killSignal: 'SIGKILL' })
    assert.deepEqual({ ending, ...(await finished(child)) }, { ending, code: 0, signal: null, stdout: '', stderr: '' })
  }
  for (let round = 0; round < rounds; round++) await Promise.all(endings.map(exit))
  await feed.stop()
  return `${rounds * endings.length} exits with code 0`
}

export async function dropped(count) {
  const feed = await startFeed()
  const { subscribe, UdpTransport } = await import('inetcast')
  const restored = baseline()
  const { signal } = new AbortController()
  const USES = [
    () => {},
    (connection) => connection.read(),
    (connection) => connection.batches().next(),
    (connection) => once(connection, 'batch'),
    (connection) => connection.write('x', { address: '10.1.0.2', port: 9 }),
    (connection) => connection.configureBlocking(true),
    (connection) => connection.detachSelectorRunner(),
    (connection) => Array.from({ length: 30 }, (_, index) => connection.join(`239.2.0.${index}`, 'eth0')),
  ]
  const abandon = async (number) => {
    const transport = number % 3 === 0 ? new UdpTransport() : undefined
    await USES[number % USES.length](await subscribe({ ...FEED, transport, signal }))
  }
  // The control: one that nothing refers to, but that is listened to, must stay.
  const check = sequence()
  const stop = new AbortController()
  await subscribe({ ...FEED, signal: stop.signal }).then((connection) => void connection.on('message', check))
  for (let number = 0; number < count; number++) {
    await abandon(number)
    if (number % 50 === 49) await sleep(0).then(() => gc())
  }
  await flowing(check)
  assert(threads('inetcast-io').length > 0)
  stop.abort()
  const summary = await restored(gc)
  await feed.stop()
  return `${count} connections, ${summary}`
}

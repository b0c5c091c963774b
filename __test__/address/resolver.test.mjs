import { lookup } from 'node:dns/promises'
import { readdirSync, readFileSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { InetAddress, Resolver } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild, until } from '../support.mjs'
import { startDns } from './dns.mjs'

const { test, lab } = useLab({ needs: ['dnsmasq'] })
let dns

/** Resolves to the address as text, or to the error's code. */
const find = (host, options) => InetAddress.getByName(host, { family: 4, ...options }).then(String, ({ code }) => code)

let skipped = 0
// The library ignores a faked global clock, so its own is moved.
const scheduler = createRequire(import.meta.url)('../../dist/scheduler.js')
const { now } = scheduler
scheduler.now = () => now() + skipped

function threads() {
  const name = (task) => {
    try {
      return readFileSync(`/proc/self/task/${task}/comm`, 'utf8')
    } catch {
      return 'ended'
    }
  }
  return readdirSync('/proc/self/task').filter((task) => name(task).startsWith('inetcast-names')).length
}

test.before(async () => {
  dns = await startDns(lab)
})

test('threads start on demand, and are used again', async (t) => {
  const resolver = new Resolver({ cacheTtl: 0 })
  t.is(threads(), 0)
  for (let round = 0; round < 20; round++) await find('again.any.test', { resolver })
  t.deepEqual([threads(), dns.queries('again.any.test')], [1, 20])
})

test('lookups of one name share a call and an entry, whatever their case', async (t) => {
  const spellings = Array.from({ length: 100 }, (_, index) => (index % 2 ? 'One.Any.Test' : 'one.any.test'))
  for (let round = 0; round < 2; round++) {
    const found = await Promise.all(spellings.map((host) => find(host)))
    t.deepEqual(
      found,
      spellings.map((host) => `${host}/10.9.9.9`),
    )
  }
  ;(await InetAddress.getAllByName('one.any.test', { family: 4 })).pop()
  t.is(await find('one.any.test'), 'one.any.test/10.9.9.9')
  t.is(dns.queries('one.any.test'), 1)
})

test('answers are kept for their lifetimes', async (t) => {
  const cases = [
    ['default', {}, { 0: [1, 1], 11000: [1, 2], 31000: [2, 3] }],
    ['never', { cacheTtl: 0, negativeCacheTtl: 0 }, { 0: [2, 2] }],
    ['no-room', { maxEntries: 0 }, { 0: [2, 2] }],
    ['ever', { cacheTtl: Infinity, negativeCacheTtl: Infinity }, { 0: [1, 1], 1000000000: [1, 1] }],
  ]
  for (const [label, options, counts] of cases) {
    const resolver = new Resolver(options)
    const hosts = [`${label}.any.test`, `${label}.test`]
    const start = skipped
    for (const [time, expected] of Object.entries(counts)) {
      skipped = start + Number(time)
      for (const host of [...hosts, ...hosts]) await find(host, { resolver })
      t.deepEqual(
        hosts.map((host) => dns.queries(host)),
        expected,
        `${label} after ${time} ms`,
      )
    }
  }
})

test('a temporary failure is not cached', async (t) => {
  t.is(await find('a.fail.test'), 'EAI_AGAIN')
  const once = dns.queries('a.fail.test')
  t.is(await find('a.fail.test'), 'EAI_AGAIN')
  t.true(dns.queries('a.fail.test') > once)
})

test('running out of descriptors is not taken for "no such name"', async (t) => {
  const program = async ({ require }) => {
    const fs = require('node:fs')
    const find = () =>
      require('inetcast')
        .InetAddress.getByName('x.any.test')
        .then(String, ({ code }) => code)
    await require('inetcast').InetAddress.getByName('localhost')
    const open = []
    try {
      while (open.length < 64) open.push(fs.openSync('/dev/null'))
    } catch {}
    const starved = await find()
    for (const each of open) fs.closeSync(each)
    console.log(starved, await find())
  }
  t.like(await inChild(program, { prefix: ['prlimit', '--nofile=64'] }), { stdout: 'EMFILE x.any.test/10.9.9.9\n' })
})

test('the least recently used answer gives way', async (t) => {
  const resolver = new Resolver({ maxEntries: 2 })
  for (const name of 'abacab') await find(`${name}.lru.any.test`, { resolver })
  t.deepEqual(
    [...'abc'].map((name) => dns.queries(`${name}.lru.any.test`)),
    [1, 2, 1],
  )
})

test('flush forgets one name, or all, and an answer that is on its way', async (t) => {
  const resolver = new Resolver()
  const hosts = ['a.flush.any.test', 'b.flush.any.test']
  const counts = async () => {
    for (const host of hosts) await find(host, { resolver })
    return hosts.map((host) => dns.queries(host))
  }
  t.deepEqual(await counts(), [1, 1])
  resolver.flush('A.flush.any.test')
  t.deepEqual(await counts(), [2, 1])
  resolver.flush()
  const early = find(hosts[0], { resolver })
  resolver.flush()
  t.is(await early, `${hosts[0]}/10.9.9.9`)
  t.deepEqual(await counts(), [4, 2])
})

test('stalled names delay neither other names, nor fs, nor dns.lookup', async (t) => {
  let settled = 0
  const stalled = Array.from({ length: 32 }, (_, index) => find(`${index}.stall.test`).finally(() => settled++))
  await dns.stalled(32)
  t.is(await find('quick.any.test'), 'quick.any.test/10.9.9.9')
  t.is((await lookup('quick.any.test', 4)).address, '10.9.9.9')
  t.true((await stat('/')).isDirectory())
  t.is(settled, 0)
  dns.release()
  t.deepEqual(new Set(await Promise.all(stalled)), new Set(['ENOTFOUND']))
})

test('a timeout or an abort ends one wait, and the call serves whoever is left or comes later', async (t) => {
  const controller = new AbortController()
  const aborted = find('shared.stall.test', { signal: controller.signal })
  t.is(await find('shared.stall.test', { timeout: 10 }), 'ETIMEDOUT')
  controller.abort()
  t.is(await aborted, 'ABORT_ERR')
  const later = find('shared.stall.test')
  await dns.stalled(1)
  dns.release()
  t.deepEqual([await later, dns.queries('shared.stall.test')], ['ENOTFOUND', 1])
})

test('past its concurrency a resolver queues, within a bound, and drops what nobody waits for', async (t) => {
  const resolver = new Resolver({ concurrency: 1 })
  const controller = new AbortController()
  const first = find('first.stall.test', { resolver })
  const kept = find('kept.any.test', { resolver })
  const options = { resolver, signal: controller.signal }
  const dropped = Array.from({ length: 65_535 }, (_, index) => find(`${index}.queue.any.test`, options))
  t.is(await find('refused.any.test', { resolver }), 'ERR_LIMIT_EXCEEDED')
  await dns.stalled(1)
  t.is(dns.queries('kept.any.test'), 0)
  controller.abort()
  dns.release()
  t.deepEqual(new Set(await Promise.all(dropped)), new Set(['ABORT_ERR']))
  t.deepEqual([await first, await kept], ['ENOTFOUND', 'kept.any.test/10.9.9.9'])
  t.is(await find('last.any.test', { resolver }), 'last.any.test/10.9.9.9')
  t.is(dns.queries('0.queue.any.test'), 0)
})

test('a stalled call that nobody waits for does not hold up exit', async (t) => {
  const program = ({ require }) => {
    const options = { family: 4, timeout: 50 }
    require('inetcast')
      .InetAddress.getByName('exit.stall.test', options)
      .catch(({ code }) => console.log(code))
  }
  // The system would give up after 30 s.
  t.like(await inChild(program, { timeout: 25_000 }), { code: 0, stdout: 'ETIMEDOUT\n' })
  dns.release()
})

test('a worker can be terminated in mid-call, and the late answer does no harm', async (t) => {
  const program = async ({ require }) => {
    const fs = require('node:fs')
    const { setTimeout: sleep } = require('node:timers/promises')
    const source = "require('inetcast').InetAddress.getByName('worker.stall.test', { family: 4 })"
    const worker = new (require('node:worker_threads').Worker)(source, { eval: true })
    while (!fs.readFileSync('/run/dnsmasq.log', 'utf8').includes('worker.stall.test')) await sleep(5)
    await worker.terminate()
    fs.writeFileSync('/run/terminated', '')
    const tasks = () =>
      require('node:child_process').spawnSync('grep', [
        '-r',
        '--include=comm',
        'inetcast-names',
        `/proc/${process.pid}/task`,
      ])
    while (tasks().stdout.length > 0) await sleep(100)
    console.log('survived')
  }
  const child = inChild(program)
  await until(() => readdirSync('/run').includes('terminated'), 25_000)
  await dns.stalled(1)
  dns.release()
  t.like(await child, { code: 0, stdout: 'survived\n' })
})

test('idle threads end', async (t) => {
  await until(() => threads() === 0)
  t.is(await find('after.any.test'), 'after.any.test/10.9.9.9')
})

test('the default resolver can be replaced, and options are checked', async (t) => {
  Resolver.default = new Resolver({ cacheTtl: 0 })
  await find('default.replaced.any.test')
  await find('default.replaced.any.test')
  t.is(dns.queries('default.replaced.any.test'), 2)
  t.throws(() => Object.assign(Resolver, { default: {} }), { code: 'ERR_INVALID_ARG_TYPE' })
  for (const options of [{ cacheTtl: -1 }, { negativeCacheTtl: Number.NaN }, { maxEntries: 1.5 }, { concurrency: 0 }]) {
    t.throws(() => new Resolver(options), { code: 'ERR_OUT_OF_RANGE' })
  }
})

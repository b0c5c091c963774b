// Aborts, and what is left when probes have ended.
import { getEventListeners, once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { useLab } from '../lab/index.mjs'
import { inChild, until } from '../support.mjs'
import { addRanges, outcome, PRESENT, probe, resources } from './support.mjs'

const { test, lab } = useLab({ needs: ['strace'] })

test.before(async () => {
  addRanges(lab)
  await probe('10.64.0.1')
})

const descriptors = () => resources().descriptors
const silent = (count, options) =>
  Array.from({ length: count }, (_, n) => probe(`10.65.0.${n}`, { timeout: Infinity, ...options }))

for (const method of ['icmp', 'tcp']) {
  test(`${method}: an abort rejects every probe and frees everything at once`, async (t) => {
    const before = resources()
    const controller = new AbortController()
    const probes = silent(200, { method, signal: controller.signal })
    await until(() => descriptors() >= before.descriptors + (method === 'tcp' ? 200 : 3))
    controller.abort('enough')
    t.is(descriptors(), before.descriptors)
    t.deepEqual(getEventListeners(controller.signal, 'abort'), [])
    for (const { reason } of await Promise.allSettled(probes)) {
      t.like(reason, { name: 'AbortError', code: 'ABORT_ERR', cause: 'enough' })
    }
    await until(() => resources().threads <= before.threads)
  })

  test(`${method}: an abort frees its own sockets and leaves other probes running`, async (t) => {
    const [kept, dropped] = [new AbortController(), new AbortController()]
    const before = descriptors()
    const survivor = silent(1, { method: 'icmp', interface: 'eth0', signal: kept.signal })[0]
    await probe('10.64.0.1', { interface: 'eth0' })
    const withSurvivor = descriptors()
    const probes = silent(50, { method, signal: dropped.signal })
    await until(() => descriptors() > withSurvivor)
    const pending = outcome('10.64.0.2', { method })
    dropped.abort()
    await Promise.allSettled(probes)
    t.is(await pending, `${PRESENT[method]} 10.64.0.2`)
    t.is(descriptors(), withSurvivor)
    kept.abort()
    await t.throwsAsync(survivor, { code: 'ABORT_ERR' })
    t.is(descriptors(), before)
  })

  test(`${method}: probes that have ended leave no descriptor and no listener`, async (t) => {
    const before = descriptors()
    const { signal } = new AbortController()
    await Promise.all([probe('10.64.0.1', { method, signal }), ...silent(20, { method, signal, timeout: 30 })])
    t.is(descriptors(), before)
    t.deepEqual(getEventListeners(signal, 'abort'), [])
  })
}

test('a worker that is terminated with probes under way leaves nothing behind', async (t) => {
  const run = async () => {
    const source = `const address = require('inetcast').InetAddress.ofLiteral('10.65.0.1')
      for (let n = 0; n < 50; n++) address.probe({ method: n % 2 ? 'tcp' : 'icmp', timeout: Infinity })
      require('inetcast').InetAddress.ofLiteral('10.64.0.1').probe({ method: 'tcp' })
        .then(({ reason }) => require('node:worker_threads').parentPort.postMessage(reason))`
    const worker = new Worker(source, { eval: true, execArgv: [] })
    t.deepEqual(await once(worker, 'message'), ['refused'])
    await worker.terminate()
  }
  await run()
  const before = resources()
  await run()
  await until(() => descriptors() <= before.descriptors && resources().threads <= before.threads)
})

test('a probe keeps the process alive, needs no thread of the pool, and starts no program', async (t) => {
  const { stdout, stderr, code } = await inChild(
    async ({ require }) => {
      const { execFileSync } = require('node:child_process')
      const { closeSync, open, openSync } = require('node:fs')
      const { InetAddress } = require('inetcast')
      // Opening a pipe that has no writer occupies the pool's only thread.
      execFileSync('/usr/bin/mkfifo', ['/run/pipe'])
      open('/run/pipe', 'r', () => {})
      for (const method of ['icmp', 'tcp'])
        console.log(await InetAddress.ofLiteral('10.64.0.1').isReachable({ method }))
      closeSync(openSync('/run/pipe', 'w'))
      console.log(await InetAddress.ofLiteral('10.65.0.1').isReachable(200))
    },
    {
      env: { UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' },
      prefix: ['strace', '-fqq', '--seccomp-bpf', '-etrace=execve'],
    },
  )
  t.deepEqual([stdout, code], ['true\ntrue\nfalse\n', 0])
  const programs = [...stderr.matchAll(/execve\("([^"]*)"/g)].map(([, path]) => path)
  t.deepEqual(programs, [process.execPath, '/usr/bin/mkfifo'])
})

// The tests that ICMP counts only for the probe that it answers.
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import { inChild } from '../support.mjs'
import { FAMILIES, LONG, outcome } from './support.mjs'

const responder = fileURLToPath(new URL('responder.py', import.meta.url))

/** Prints and returns the distinct reasons of many probes of `far`. */
async function reasons({ require }, far, ttl, timeout) {
  const address = require('inetcast').InetAddress.ofLiteral(far)
  const seen = new Set()
  for (let round = 0; round < 20; round++) {
    const results = await Promise.all(Array.from({ length: 10 }, () => address.probe({ ttl, timeout })))
    for (const { reason } of results) seen.add(reason)
  }
  const { parentPort } = require('node:worker_threads')
  if (parentPort) parentPort.postMessage([...seen].join())
  else process.stdout.write([...seen].join())
}

export function strayTests({ test, lab }) {
  test('malformed and unrelated ICMP is ignored, and the true answer after it counts', async (t) => {
    for (const [version, target, other, silence] of [
      ['4', '10.1.0.3', '10.2.0.3', 'ipv4/icmp_echo_ignore_all'],
      ['6', 'fd01::3', 'fd02::3', 'ipv6/icmp/echo_ignore_all'],
    ]) {
      lab.sender2.sysctl(silence, 1)
      t.teardown(() => lab.sender2.sysctl(silence, 0))
      for (const [last, expected] of [
        ['short-error', `ttl-exceeded ${other}`],
        ['reply', `reply ${target}`],
      ]) {
        const args = [responder, version, target, other, last]
        const child = lab.sender2.spawn('python3', args, { stdio: ['ignore', 'pipe', 'inherit'] })
        await once(child.stdout, 'data')
        t.is(await outcome(target, { method: 'icmp' }), expected)
      }
    }
  })

  test('workers and processes that probe one host with different TTLs keep their answers apart', async (t) => {
    const inWorker = async (args) => {
      const worker = new Worker(`(${reasons})({ require }, ...${JSON.stringify(args)})`, { eval: true, execArgv: [] })
      return (await once(worker, 'message'))[0]
    }
    const inProcess = async (args) => (await inChild(reasons, { args })).stdout
    const runs = [inWorker, inProcess].flatMap((run, index) =>
      [1, 2].map((ttl) => run([FAMILIES[index].far, ttl, LONG])),
    )
    t.deepEqual(await Promise.all(runs), ['ttl-exceeded', 'reply', 'ttl-exceeded', 'reply'])
  })
}

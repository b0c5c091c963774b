// Links that change under a thread that never turns its event loop.
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'

const { test, lab } = useLab()

async function body() {
  const { parentPort, workerData } = require('node:worker_threads')
  const feed = await require(workerData).subscribe({ group: '239.1.1.1', port: 5000, interface: 'eth1' })
  for (const event of ['linkDown', 'linkUp']) feed.on(event, () => parentPort.postMessage(event))
  feed.configureBlocking(true)
  parentPort.postMessage('ready')
  parentPort.postMessage(String(feed.readSync({ timeout: 100_000 }).data))
  feed.terminate()
}

test('a blocking read outlives its link', async (t) => {
  const worker = new Worker(`(${body})()`, {
    eval: true,
    workerData: createRequire(import.meta.url).resolve('inetcast'),
  })
  t.teardown(() => worker.terminate())
  await once(worker, 'message')
  const log = []
  worker.on('message', (text) => log.push(text))
  lab.switch.sh('ip link del receiver-2')
  await lab.plug(lab.receiver, 'eth1')
  await until(() => log.includes('linkUp'))
  await lab.sender1.send({ to: '239.1.1.1', via: 'eth1', port: 5000, payloads: ['heard'] })
  await until(() => log.includes('heard'))
  t.deepEqual(log, ['linkDown', 'linkUp', 'heard'])
})

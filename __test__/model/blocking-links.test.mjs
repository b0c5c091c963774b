// Links that change under a thread that never turns its event loop.
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import { subscribe } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { PATH } from '../ring/path.mjs'
import { until } from '../support.mjs'

const { test, lab } = useLab()

async function body() {
  const { parentPort, workerData } = require('node:worker_threads')
  const feed = await require(workerData.entry).subscribe({
    group: '239.1.1.1',
    port: 5000,
    interface: 'eth1',
    ...workerData.PATH,
  })
  for (const event of ['linkDown', 'linkUp']) feed.on(event, () => parentPort.postMessage(event))
  feed.configureBlocking(true)
  parentPort.postMessage('ready')
  parentPort.postMessage(String(feed.readSync({ timeout: 100_000 }).data))
  feed.terminate()
}

test('a blocking read outlives its link', async (t) => {
  const worker = new Worker(`(${body})()`, {
    eval: true,
    workerData: { entry: createRequire(import.meta.url).resolve('inetcast'), PATH },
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

test('memberships return to one link while reads keep finding datagrams from another', async (t) => {
  const feed = await subscribe({ group: '239.1.1.1', port: 5001, interface: ['eth0', 'eth1'], unicast: true, ...PATH })
  t.teardown(() => feed.terminate())
  feed.configureBlocking(true)
  const isJoined = () => lab.receiver.sh('ip maddr show dev eth1').includes('239.1.1.1')
  // The event loop does not turn from here on.
  lab.switch.sh('ip link del receiver-2; ip link add receiver-2 type veth peer name eth1 netns receiver')
  t.false(isJoined())
  for (let left = 1000; left > 0 && !isJoined(); left--) {
    feed.writeSync('busy', { address: '127.0.0.1', port: 5001 })
    t.is(String(feed.readSync().data), 'busy')
  }
  t.true(isJoined())
  lab.switch.sh('ip link del receiver-2')
  await lab.plug(lab.receiver, 'eth1')
})

test('what waited in the kernel when its link was deleted is still read', async (t) => {
  const options = { group: '239.1.1.1', port: 5002, interface: 'eth1', ...PATH }
  const [feed, witness] = [await subscribe(options), await subscribe(options)]
  t.teardown(() => [feed, witness].map((each) => each.terminate()))
  feed.configureBlocking(true)
  await lab.sender1.send({ to: '239.1.1.1', via: 'eth1', port: 5002, payloads: ['early'] })
  await witness.read()
  const down = once(feed, 'linkDown')
  lab.switch.sh('ip link del receiver-2')
  await down
  t.is(String(feed.readSync({ timeout: 1000 }).data), 'early')
})

// Starts every kind of work, and ends in the way named. Runs as a worker, or as a program.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { InetAddress, NetworkInterface, subscribe, UdpConnection, UdpTransport } from 'inetcast'
import { FEED, ignore, NOBODY } from './support.mjs'

const ending = isMainThread ? process.argv[2] : workerData
const ready = () => parentPort.postMessage('ready')

if (ending === 'starting') ready()
const feed = await subscribe({ ...FEED, transport: new UdpTransport({ threads: 2 }) })
const silent = await subscribe({ ...FEED, group: '232.1.1.2', maxBatchDelay: 0 })
const writer = await UdpConnection.open({ sendBufferSize: 4096 })
const blocking = await UdpConnection.open({ sendBufferSize: 4096 })
blocking.configureBlocking(true)
await feed.read()

const [nobody, start] = [InetAddress.ofLiteral(NOBODY), performance.now()]
// The silent name server is given up on after a second. A rejection of anything below ends this with an error.
const lookupEnded = () => assert(performance.now() - start > 500, 'a lookup ended at once')
for (const lookup of [InetAddress.getByName('stall.test'), nobody.getHostName()]) lookup.then(lookupEnded, lookupEnded)
for (const method of ['icmp', 'tcp']) nobody.probe({ method, timeout: Infinity })
NetworkInterface.watch().next()
silent.read()
// They fill the socket's buffer while the kernel looks for the host.
const nowhere = { address: NOBODY, port: 9 }
writer.writeBatch(Array(500).fill(Buffer.alloc(1000)), nowhere).catch(ignore)
await null
assert(writer.stats().pendingWriteBytes > 0)

const exit = () => process.exit(0)
const ENDINGS = {
  starting: ignore,
  listening: () => feed.on('batch', ignore).once('batch', ready),
  spinning: () =>
    feed.on('batch', () => {
      ready()
      for (const end = Date.now() + 60_000; Date.now() < end; ) feed.stats()
    }),
  reading() {
    ready()
    blocking.readSync({ timeout: Infinity })
  },
  writing() {
    ready()
    for (let left = 100_000; left > 0; left--) {
      try {
        blocking.writeSync(Buffer.alloc(1000), nowhere)
      } catch (error) {
        assert.equal(error.code, 'EHOSTUNREACH')
      }
    }
  },
  exitInBatch: () => feed.on('batch', exit),
  exitInMessage: () => feed.on('message', exit),
  exitInLoop: () => feed.batches().next().then(exit),
  exitInClose() {
    writer.addCloseListener(exit)
    writer.terminate()
  },
  async exitOverWorkers() {
    const start = (workerData) => once(new Worker(new URL(import.meta.url), { workerData }), 'message')
    await Promise.all(['listening', 'reading', 'spinning'].map(start))
    exit()
  },
}
await ENDINGS[ending]()

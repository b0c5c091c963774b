// Waits until the feed's socket is polled inline, and ends from the listener in the way named.
import { isMainThread, parentPort, workerData } from 'node:worker_threads'
import { subscribe } from 'inetcast'
import { isTimed } from '../receive/inline.mjs'
import { FEED } from './support.mjs'

const feed = await subscribe({ ...FEED, maxBatchDelay: 1 })
const ENDINGS = {
  listening: () => parentPort.postMessage('ready'),
  spinning() {
    parentPort.postMessage('ready')
    for (const end = Date.now() + 60_000; Date.now() < end; );
  },
  exit: () => process.exit(0),
  throw() {
    throw new Error('on purpose')
  },
  unref: () => feed.unref(),
  close: () => feed.close(),
}

let end = ENDINGS[isMainThread ? process.argv[2] : workerData]
let batches = 0
// Only keeps a failure from hanging.
setTimeout(() => process.exit(3), 90_000).unref()
feed.on('batch', () => {
  // Looking takes so long that it would end inline polling.
  if (end === undefined || ++batches % 30 !== 0 || !isTimed(FEED.port)) return
  const action = end
  end = undefined
  action()
})

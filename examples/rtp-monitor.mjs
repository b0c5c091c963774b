// Reports the gaps in the sequence numbers of each RTP stream in a group. Ctrl-C prints the totals.
import { subscribe } from 'inetcast'

const MAX_STREAMS = 1000
/** A packet further behind than this is not late: its sender has started again. */
const MAX_LATE = 100

const [group, port, netif] = process.argv.slice(2)
if (!netif) {
  console.error('Usage: node rtp-monitor.mjs GROUP PORT INTERFACE')
  process.exit(2)
}

const streams = new Map()
let ignored = 0

function track(ssrc, sequence) {
  if (!streams.has(ssrc)) streams.set(ssrc, { expected: sequence, received: 0, missing: 0, late: 0 })
  const stream = streams.get(ssrc)
  stream.received++
  // The difference as a signed 16-bit number, so that 0 follows 65535.
  const ahead = ((sequence - stream.expected) << 16) >> 16
  if (ahead < 0 && ahead >= -MAX_LATE) {
    stream.late++
    return
  }
  if (ahead > 0) {
    stream.missing += ahead
    console.log(`ssrc ${ssrc}: gap of ${ahead} from ${stream.expected}`)
  }
  stream.expected = (sequence + 1) & 0xffff
}

const feed = await subscribe({ group, port: Number(port), interface: netif })
process.once('SIGINT', () => feed.close())
console.log(`listening to ${group}`)

for await (const batch of feed.batches()) {
  // The headers are read where they lie: nothing is copied.
  const { buffer } = batch
  for (let index = 0; index < batch.length; index++) {
    const at = batch.offset(index)
    const isRtcp = buffer[at + 1] >= 192 && buffer[at + 1] <= 223
    const ssrc = batch.size(index) >= 12 && buffer[at] >> 6 === 2 && !isRtcp ? buffer.readUInt32BE(at + 8) : null
    if (ssrc !== null && (streams.has(ssrc) || streams.size < MAX_STREAMS)) track(ssrc, buffer.readUInt16BE(at + 2))
    else ignored++
  }
}

for (const [ssrc, { received, missing, late }] of streams) {
  console.log(`ssrc ${ssrc}: ${received} received, ${missing} missing, ${late} late or repeated`)
}
// Gaps that these drops do not account for arose before the packets reached the socket.
const { kernelDrops, backlogDrops } = feed.stats()
console.log(`${ignored} ignored; dropped here: ${kernelDrops} by the kernel, ${backlogDrops} from the backlog`)

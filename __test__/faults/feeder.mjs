// Sends numbered datagrams to the feed at the rate given, and whatever else its parent asks for.
import { UdpConnection } from 'inetcast'
import { block, EVEN_FROM, FEED, stamped } from './support.mjs'

const [rate, link] = process.argv.slice(2)
const connection = await UdpConnection.open({ multicastInterface: link, multicastLoopback: false })
const next = new Map()

function send(address, count) {
  const first = next.get(address) ?? 0
  next.set(address, first + count)
  const datagrams = Array.from({ length: count }, (_, index) => stamped(first + index))
  return connection.writeBatch(datagrams, { address, port: FEED.port })
}

const isEven = rate >= EVEN_FROM
let last = performance.now()
let stopped = false
const goOn = () => (isEven ? setImmediate(tick) : setTimeout(tick, 4))
function tick() {
  if (stopped) return
  if (isEven) block(0.1)
  // After a stall it carries on, and does not catch up.
  const elapsed = Math.min(performance.now() - last, 20)
  last = performance.now()
  // While the link is down a send fails, which `sent` allows for.
  send(FEED.group, Math.ceil((elapsed * rate) / 1000)).catch(() => {})
  goOn()
}
goOn()

process.on('disconnect', () => process.exit())
process.on('message', async ({ group, count }) => {
  if (group) await send(group, count)
  else {
    stopped = true
    await connection.close()
  }
  process.send(group ? count : connection.stats())
})
process.send('ready')

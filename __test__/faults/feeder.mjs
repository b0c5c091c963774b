// Sends numbered datagrams to the feed at the rate given, and whatever else its parent asks for.
import { UdpConnection } from 'inetcast'
import { FEED, stamped } from './support.mjs'

const [rate, link] = process.argv.slice(2)
const connection = await UdpConnection.open({ multicastInterface: link, multicastLoopback: false })
const next = new Map()

function send(address, count) {
  const first = next.get(address) ?? 0
  next.set(address, first + count)
  const datagrams = Array.from({ length: count }, (_, index) => stamped(first + index))
  return connection.writeBatch(datagrams, { address, port: FEED.port })
}

let last = performance.now()
const timer = setInterval(() => {
  // After a stall it carries on, and does not catch up.
  const elapsed = Math.min(performance.now() - last, 20)
  last = performance.now()
  // While the link is down a send fails, which `sent` allows for.
  send(FEED.group, Math.ceil((elapsed * rate) / 1000)).catch(() => {})
}, 4)

process.on('disconnect', () => process.exit())
process.on('message', async ({ group, count }) => {
  if (group) await send(group, count)
  else {
    clearInterval(timer)
    await connection.close()
  }
  process.send(group ? count : connection.stats())
})
process.send('ready')

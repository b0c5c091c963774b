// The senders, each on a connected socket. The arguments are the library and the way to use it. For each line of
// standard input, `{ milliseconds }`, it writes for that long and prints its counts.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { feed, number, say, setting } from './feed.mjs'

const [library, way] = process.argv.slice(2)
const [size, spread] = [number('SIZE'), number('SPREAD')]
// Sizes lie evenly within `spread` of `size`, in an order in which neighbours differ.
const datagrams = Array.from({ length: number('BURST') }, (_, index) =>
  Buffer.alloc(size - spread + ((index * 77) % (2 * spread + 1))),
)
const counts = { refused: 0, queued: 0 }

// Each way writes one burst. `flood` and `polite` do not wait for it to leave.
async function withDgram() {
  const socket = createSocket('udp4')
  await once(socket.bind(), 'listening')
  socket.setMulticastLoopback(false)
  socket.connect(number('PORT'), feed.group[0])
  await once(socket, 'connect')
  const last = datagrams.length - 1
  return {
    // A send without a callback is the cheapest, and sends complete in order.
    send: () =>
      new Promise((resolve, reject) => {
        for (let index = 0; index < last; index++) socket.send(datagrams[index])
        socket.send(datagrams[last], (error) => (error ? reject(error) : resolve()))
      }),
    flood() {
      // It keeps the caller's buffer, which therefore cannot be used again.
      for (const data of datagrams) socket.send(Buffer.from(data))
      return pause(socket.getSendQueueSize())
    },
  }
}

async function withInetcast() {
  const { UdpConnection } = await import('inetcast')
  const peer = { address: feed.group[0], port: number('PORT') }
  const connection = await UdpConnection.open({ peer, multicastInterface: setting('LOCAL'), multicastLoopback: false })
  const refused = (error) => {
    if (error.code !== 'ERR_WRITE_QUEUE_FULL') throw error
    counts.refused++
  }
  return {
    writeBatch: () => connection.writeBatch(datagrams),
    write() {
      let written
      for (const data of datagrams) written = connection.write(data)
      return written
    },
    flood() {
      for (const data of datagrams) connection.write(data).catch(refused)
      return pause(connection.stats().pendingWriteBytes)
    },
    async polite() {
      for (const data of datagrams) {
        if (!connection.canWrite()) await connection.notifyCanWrite()
        connection.write(data).catch(refused)
      }
      await pause(connection.stats().pendingWriteBytes)
    },
  }
}

/** Keeps a writer that never waits from taking the machine's memory. */
function pause(queued) {
  counts.queued = Math.max(counts.queued, queued)
  return sleep(1)
}

const burst = (await (library === 'inetcast' ? withInetcast() : withDgram()))[way]
const burstsBetweenClockReadings = Math.ceil(64 / datagrams.length)
const requests = createInterface(process.stdin)
say({ ready: true })
for await (const request of requests) {
  let sequence = 0
  counts.refused = 0
  for (const end = performance.now() + JSON.parse(request).milliseconds; performance.now() < end; ) {
    for (let turn = 0; turn < burstsBetweenClockReadings; turn++) {
      for (const data of datagrams) data.writeInt32LE(sequence++)
      await burst()
    }
  }
  say({ ...counts, sent: sequence })
}

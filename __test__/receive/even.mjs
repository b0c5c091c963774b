// A worker that sends numbered datagrams with no gaps. `state` has how many have gone, and whether to stop.
import { workerData } from 'node:worker_threads'
import { UdpConnection } from 'inetcast'
import { loopback, patterned } from './feed.mjs'

const { to, state, sizes, burst } = workerData
const connection = await UdpConnection.open({ multicastInterface: loopback })
connection.configureBlocking(true)
let number = 0
const next = () => patterned(number, sizes[number++ % sizes.length])
while (number < 3_000_000 && Atomics.wait(state, 1, 0, 0.1) === 'timed-out') {
  await connection.writeBatch(Array.from({ length: burst }, next), to)
  Atomics.store(state, 0, number)
}
await connection.close()

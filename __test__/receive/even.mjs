// A worker that sends numbered datagrams with no gaps. `state` has how many have gone, and whether to stop.
import { workerData } from 'node:worker_threads'
import { UdpConnection } from 'inetcast'
import { loopback, patterned } from './feed.mjs'

const { to, state, sizes } = workerData
const connection = await UdpConnection.open({ multicastInterface: loopback })
connection.configureBlocking(true)
for (let number = 0; number < 3_000_000 && Atomics.wait(state, 1, 0, 0.1) === 'timed-out'; ) {
  for (const end = number + 3; number < end; number++) {
    connection.writeSync(patterned(number, sizes[number % sizes.length]), to)
  }
  Atomics.store(state, 0, number)
}
await connection.close()

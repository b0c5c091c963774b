// What the bundlers are given. It uses both entry points, and ends once a datagram has gone from one to the other.
import { once } from 'node:events'
import { UdpConnection } from 'inetcast'
import { createSocket } from 'inetcast/dgram'

async function main() {
  const connection = await UdpConnection.open({ address: '127.0.0.1' })
  const socket = createSocket('udp4')
  socket.send('bundled', connection.getLocalAddress().port, '127.0.0.1')
  console.log(String((await once(connection, 'message'))[0]))
  socket.close()
  await connection.close()
}
main()

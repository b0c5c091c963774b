// node:dgram, or the module named in the argument that stands in for it.
import { once } from 'node:events'
import { feed, number, ports, say, setting, take } from './feed.mjs'

const { createSocket } = await import(process.argv[2])

for (const port of ports) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: number('BUFFER'), pooled: process.argv[3] === 'pooled' })
  socket.on('message', (data) => take(data, 0))
  await once(socket.bind(port), 'listening')
  socket.addSourceSpecificMembership(feed.source, feed.group[0], setting('LOCAL'))
}
say({ ready: true })

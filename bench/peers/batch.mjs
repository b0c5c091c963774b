// inetcast by 'batch'. The argument is JSON for any options that are not the default, and for `threads`.
import { subscribe, UdpTransport } from 'inetcast'
import { feed, ports, say, takeBatch } from './feed.mjs'

const { threads, ...options } = JSON.parse(process.argv[2] ?? '{}')
if (threads) options.transport = new UdpTransport({ threads })

for (const port of ports) {
  const connection = await subscribe({ ...feed, port, ...options })
  connection.on('batch', takeBatch)
}
say({ ready: true })

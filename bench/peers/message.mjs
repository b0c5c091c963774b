// inetcast by 'message'.
import { subscribe } from 'inetcast'
import { feed, ports, say, take } from './feed.mjs'

for (const port of ports) {
  const connection = await subscribe({ ...feed, port })
  connection.on('message', (data) => take(data, 0))
}
say({ ready: true })

// inetcast by 'message'. The argument is JSON for any options that are not the default.
import { subscribe } from 'inetcast'
import { feed, ports, say, take } from './feed.mjs'

const options = JSON.parse(process.argv[2] ?? '{}')

for (const port of ports) {
  const connection = await subscribe({ ...feed, port, ...options })
  connection.on('message', (data) => take(data, 0))
}
say({ ready: true })

// inetcast's blocking reads, in a worker. The argument is the method: readSync or readBatchSync.
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { subscribe } from 'inetcast'
import { feed, number, say, take, takeBatch } from './feed.mjs'

if (isMainThread) new Worker(new URL(import.meta.url), { workerData: process.argv[2] })
else {
  const connection = await subscribe({ ...feed, port: number('PORT') })
  connection.configureBlocking(true)
  const options = { timeout: 10_000 }
  const read = {
    readSync: () => take(connection.readSync(options).data, 0),
    readBatchSync: () => takeBatch(connection.readBatchSync(options)),
  }[workerData]
  say({ ready: true })
  for (;;) {
    try {
      read()
    } catch (error) {
      if (error.code !== 'ETIMEDOUT') throw error
    }
  }
}

// A primary with one worker, whose sockets come from the module named in the first argument. It prints what happens.
const cluster = require('node:cluster')
const { once } = require('node:events')

const [name, scenario] = process.argv.slice(2)

async function work() {
  const { createSocket } = require(name)
  if (scenario === 'late') {
    process.send('not bound')
    await once(cluster.worker, 'disconnect')
    return createSocket('udp4')
      .on('error', () => {})
      .bind(0, '127.0.0.1')
  }
  // Twelve would show a warning about too many listeners. Node 22 fails an assertion if several share port 0.
  const sockets = Array.from({ length: name === 'node:dgram' ? 1 : 12 }, () => createSocket('udp4'))
  const options = { address: '127.0.0.1', exclusive: scenario === 'exclusive' }
  await Promise.all(sockets.map((socket) => once(socket.bind(options), 'listening')))
  let closed = 0
  for (const socket of sockets) socket.on('close', () => closed++)
  process.on('exit', () => console.log(`${sockets.length - closed} left open`))
  if (scenario === 'exclusive' || scenario === 'closes itself') {
    const closeAll = () => {
      console.log(`${closed} closed before`)
      for (const socket of sockets) socket.close()
    }
    cluster.worker.on('disconnect', () => (scenario === 'exclusive' ? setTimeout(closeAll, 50) : closeAll()))
  }
  if (scenario === 'worker') cluster.worker.disconnect()
  else process.send('bound')
}

if (cluster.isPrimary) {
  const worker = cluster.fork().on('message', () => worker.disconnect())
  const limit = setTimeout(() => worker.process.kill('SIGKILL'), 20_000)
  worker.on('exit', (code, signal) => {
    clearTimeout(limit)
    console.log(`exit ${signal ?? code}`)
  })
} else {
  work()
}

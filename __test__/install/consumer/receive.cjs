// Given the package however it was imported, receives one multicast datagram over loopback and prints it.
module.exports = async function receive({ subscribe }, { createSocket }) {
  const feed = await subscribe({ group: '239.1.1.1', port: 0, interface: '127.0.0.1' })
  const sender = createSocket('udp4')
  await new Promise((resolve) => sender.bind(0, '127.0.0.1', resolve))
  sender.setMulticastInterface('127.0.0.1')
  sender.send('hello', feed.getLocalAddress().port, '239.1.1.1')
  const { data, destination } = await feed.read({ timeout: 60_000 })
  console.log(`${data} on ${destination}`)
  sender.close()
  await feed.close()
}

// Tries each way onto the network, ours and Node's own, and prints how and when each one ended.
const dns = require('node:dns')
const { promisify } = require('node:util')
const { InetAddress, NetworkInterface, Resolver, subscribe, UdpConnection } = require('inetcast')

const LOOPBACK = '127.0.0.1'

function failure(way, { code, syscall, address, port, hostname }) {
  return { way, code, syscall, address, port, hostname }
}

/** `start` gets a socket and a callback. */
const onSocket = (start) => (dgram) =>
  new Promise((resolve) => {
    const socket = dgram.createSocket({ type: 'udp4', reuseAddr: true }).unref()
    socket.on('error', (error) => resolve(failure('event', error)))
    start(socket, (error) => resolve(error ? failure('callback', error) : 'allowed'))
  })

const SOCKETS = {
  bind: onSocket((socket, done) => socket.bind(0, LOOPBACK, done)),
  bindPort: onSocket((socket, done) => socket.bind(5000, done)),
  bindName: onSocket((socket, done) => socket.bind(0, 'localhost', done)),
  send: onSocket((socket, done) => socket.send('x', 9, LOOPBACK, done)),
  connect: onSocket((socket, done) => socket.connect(9, LOOPBACK, done)),
}

const byCallback = (host) => (lookup) =>
  new Promise((resolve) => lookup(host, (error) => resolve(error ? failure('callback', error) : 'allowed')))

const LOOKUPS = {
  name: byCallback('far.test'),
  literal: byCallback(LOOPBACK),
  promised: (lookup) => promisify(lookup)('far.test'),
}

const far = InetAddress.ofLiteral('10.3.0.2')
const OURS = {
  open: () => UdpConnection.open({ address: LOOPBACK }).then((connection) => connection.close()),
  subscribe: () => subscribe({ group: '239.1.1.1', port: 0, interface: 'eth0' }).then((feed) => feed.close()),
  join: async () => require('inetcast/dgram').createSocket('udp4').unref().addMembership('239.1.1.1', '10.1.0.1'),
  isReachable: () => far.isReachable(30_000),
  probe: () => far.probe({ method: 'tcp' }),
  getByName: () => InetAddress.getByName('far.test'),
  reverse: () => far.getCanonicalHostName(),
  literal: () => InetAddress.getByName(LOOPBACK),
  interfaces: async () => NetworkInterface.getByName('eth0').getMTU(),
}

/** An attempt that throws at once ends the program. */
async function outcomes(attempts, subject) {
  const all = {}
  for (const [name, attempt] of Object.entries(attempts)) {
    all[name] = await attempt(subject).then(
      (result) => (result?.way ? result : 'allowed'),
      (error) => failure('rejection', error),
    )
  }
  return all
}

async function main() {
  const alive = setTimeout(() => {}, 60_000)
  const seen = { ours: await outcomes(OURS) }
  seen.nodeDgram = await outcomes(SOCKETS, require('node:dgram'))
  seen.dgram = await outcomes(SOCKETS, require('inetcast/dgram'))
  seen.nodeLookup = await outcomes(LOOKUPS, dns.lookup)
  seen.lookup = await outcomes(LOOKUPS, new Resolver().lookup)
  console.log(JSON.stringify(seen))
  clearTimeout(alive)
}
main()

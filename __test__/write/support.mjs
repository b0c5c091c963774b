// Connections, far ends and slow links for the tests of the writer and the connection model.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { UdpConnection } from 'inetcast'
import { until } from '../support.mjs'

export const LOOPBACK = '127.0.0.1'

/** A connection that ends with the test. */
export async function open(t, options) {
  const connection = await UdpConnection.open(options)
  t.teardown(() => connection.terminate())
  return connection
}

export const endpointOf = (connection) => ({ address: LOOPBACK, port: connection.getLocalAddress().port })

/** A connection on loopback, and another that is connected to it. */
export async function pair(t, senderOptions, receiverOptions) {
  const receiver = await open(t, { address: LOOPBACK, ...receiverOptions })
  const to = endpointOf(receiver)
  return { receiver, to, sender: await open(t, { address: LOOPBACK, peer: to, ...senderOptions }) }
}

/** A node:dgram socket that keeps what it gets. `texts(count)` waits for that many. */
export async function sink(t, address = LOOPBACK) {
  const socket = createSocket({ type: address.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 4 << 20 })
  const got = []
  socket.on('message', (data) => got.push(data))
  await once(socket.bind(0, address), 'listening')
  t.teardown(() => socket.close())
  const all = (count) => until(() => got.length >= count && got)
  return { to: { address, port: socket.address().port }, got, all, texts: async (n) => (await all(n)).map(String) }
}

export const range = (length) => Array.from({ length }, (_, index) => index)

/** A datagram that starts with its number. */
export function numbered(number, size = 1000) {
  const data = Buffer.alloc(size, number)
  data.writeUInt32BE(number)
  return data
}

export const numberOf = (data) => data.readUInt32BE()

/** Resolves to 'ok', or to the code of the failure. */
export const outcome = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code,
  )

/** Lets the event loop go round. */
export async function turns(count = 5) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate)
}

/** Listens with node:dgram on a host of the lab. `all(count)` waits for that many, and gives `[number, size]` of each. */
export async function farEnd(host, address, group) {
  const port = await host.run(
    async ({ require, state }, address, group) => {
      const type = address.includes(':') ? 'udp6' : 'udp4'
      const socket = require('node:dgram').createSocket({ type, recvBufferSize: 4 << 20 })
      const got = []
      socket.on('message', (data) => got.push([data.length > 0 ? data.readUInt32BE() : null, data.length]))
      await require('node:events').once(socket.bind(0), 'listening')
      if (group) socket.addMembership(group, type === 'udp6' ? '::%eth0' : address)
      state[socket.address().port] = got
      return socket.address().port
    },
    address,
    group,
  )
  const all = async (count) => {
    await until(() => host.run(({ state }, port, count) => state[port].length >= count, port, count))
    return host.run(({ state }, port) => state[port], port)
  }
  const numbers = async (count) => (await all(count)).map(([number]) => number)
  return { to: { address: group ?? address, port }, all, numbers }
}

/** Puts a token bucket on the receiver's eth0 for this test. `set` changes it, and `drops` counts what it refused. */
export function throttle(t, lab, settings) {
  const set = (text) => lab.receiver.sh(`tc qdisc replace dev eth0 root handle 1: tbf ${text}`)
  // Address resolution has a queue of its own, which drops in silence.
  const mac = lab.sender1.sh('ip -j link show eth0')
  for (const address of ['10.1.0.2', 'fd01::2']) {
    lab.receiver.sh(`ip neigh replace ${address} lladdr ${JSON.parse(mac)[0].address} dev eth0 nud permanent`)
  }
  set(settings)
  t.teardown(() => lab.receiver.sh('tc qdisc del dev eth0 root'))
  return { set, drops: () => JSON.parse(lab.receiver.sh('tc -s -j qdisc show dev eth0'))[0].drops }
}

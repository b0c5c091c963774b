// A source-specific feed over loopback, with a receiver and a sender that close when the test ends.
import { NetworkInterface, subscribe, UdpConnection } from 'inetcast'
import { PATH } from '../ring/path.mjs'

export const loopback = NetworkInterface.getByInetAddress('127.0.0.1')
export const group = '232.1.1.1'

export async function openFeed(t, options = {}) {
  const connection = await subscribe({ group, port: 0, interface: loopback, source: '127.0.0.1', ...PATH, ...options })
  const sender = await UdpConnection.open({ multicastInterface: loopback })
  t.teardown(() => Promise.all([connection.close(), sender.close()]))
  const to = { address: group, port: connection.getLocalAddress().port }
  let next = 0
  /** Sends `count` more numbered datagrams. */
  const send = (count, size = 4) =>
    sender.writeBatch(
      Array.from({ length: count }, () => numbered(next++, size)),
      to,
    )
  return { connection, sender, to, send }
}

export function numbered(number, size = 4) {
  const data = Buffer.alloc(size)
  data.writeUInt32LE(number)
  return data
}

/** Its number over and over, with a period that no offset in the library shares. */
export const patterned = (number, size) => Buffer.alloc(size, numbered(number, 5))

export const numberOf = (data) => data.readUInt32LE(0)
export const numbersIn = (batch) =>
  range(0, batch.length).map((index) => batch.buffer.readUInt32LE(batch.offset(index)))
export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index)

export function accounted({ delivered, backlog, kernelDrops, backlogDrops, filtered }) {
  return delivered + backlog + kernelDrops + backlogDrops + filtered
}

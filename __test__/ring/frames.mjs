// Builds frames byte by byte, so that they can be as wrong as a test likes.
import { InetAddress } from 'inetcast'

const bytesOf = (address) => Buffer.from(InetAddress.ofLiteral(address).getAddress())
const words = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]))

function checksum(...parts) {
  const bytes = Buffer.concat([...parts, Buffer.of(0)])
  let sum = 0
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at)
  return 0xffff - (sum % 0xffff)
}

/** A UDP header and `payload`, for a `flow` of `{ source, group, port }`. `sum` replaces the right checksum. */
export function udp({ source, group, port }, payload, sum) {
  const data = Buffer.from(payload)
  const header = words(4000, port, 8 + data.length)
  const right = checksum(bytesOf(source), bytesOf(group), words(17, 8 + data.length), header, data)
  return Buffer.concat([header, words(sum ?? right), data])
}

/** An IP packet. With `options`, it has IPv4 options or an IPv6 extension header. `fragment` is `{ id, offset, more }`. */
export function ip({ source, group }, data, { options = false, fragment } = {}) {
  const addresses = Buffer.concat([bytesOf(source), bytesOf(group)])
  const { id = 0, offset = 0, more = false } = fragment ?? {}
  if (addresses.length === 8) {
    const rest = Buffer.concat([addresses, Buffer.alloc(options ? 4 : 0, 1)])
    const length = 12 + rest.length
    const start = words(0x4000 | (length << 6), length + data.length, id, (more << 13) | (offset / 8), 0x0111)
    return Buffer.concat([start, words(checksum(start, rest)), rest, data])
  }
  const inner = fragment ? 44 : 17
  const rest = Buffer.concat([
    options ? words(inner << 8, 0x0104, 0, 0) : words(),
    fragment ? words(17 << 8, offset | more, 0, id) : words(),
    data,
  ])
  return Buffer.concat([words(0x6000, 0, rest.length, ((options ? 60 : inner) << 8) | 1), addresses, rest])
}

/** An Ethernet frame, to a multicast address unless `to` gives another in hexadecimal. */
export function ethernet(packet, { vlan, to } = {}) {
  const isFour = packet[0] >> 4 === 4
  const addresses = Buffer.from(`${to ?? (isFour ? '01005e010101' : '333300000001')}020000000009`, 'hex')
  const tag = vlan === undefined ? [] : [0x8100, vlan]
  return Buffer.concat([addresses, words(...tag, isFour ? 0x0800 : 0x86dd), packet])
}

/** A received datagram, yours to keep. Its first four fields are those of `rinfo` in `node:dgram`. */
export interface Datagram {
  /** The sender's address. A link-local one has its zone. */
  address: string
  /** The sender's port. */
  port: number
  /** The family that it travelled in, also on a dual-stack connection. */
  family: 'IPv4' | 'IPv6'
  /** The length of `data`. */
  size: number
  /** The payload. Like a small Buffer from Node's pool, it shares its ArrayBuffer with others. */
  data: Buffer
  /** The group, or the local address, that it was sent to. */
  destination: string
  /** The port that it was sent to. */
  destinationPort: number
  /** The interface that it came in on. */
  interfaceIndex: number
  /** When the kernel got it, in nanoseconds since the epoch. */
  timestamp: bigint
}

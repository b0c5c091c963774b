/** The records and options of the connection API. */

import type { AddressLike, InetAddress } from '../address/index.js'
import type { InterfaceLike, NetworkInterface } from '../interface/index.js'
import type { MembershipKey } from './membership/key.js'
import type { CloseType } from './model/lifecycle.js'
import type { DatagramBatch } from './read/batch.js'
import type { UdpTransport } from './transport.js'

/** Where to send. A `Datagram` is one, so `write(reply, datagram)` answers it. */
export interface Endpoint {
  /** An address, or for calls that return a promise also a host name. */
  address: AddressLike
  /** From 1 to 65535. */
  port: number
}

/** One end of a connection. */
export interface SocketAddress {
  /** The IP address. */
  address: InetAddress
  /** The UDP port. */
  port: number
}

/** The socket options, for `getOption` and `setOption`. Each can also be given when opening. */
export interface SocketOptions {
  /** The link that multicast leaves by. Default null: the routing table chooses. */
  multicastInterface: NetworkInterface | null
  /** The hop limit of multicast, from 0 to 255. Default 1. */
  multicastTtl: number
  /** Whether sockets on this host get the multicast that it sends. Default true. */
  multicastLoopback: boolean
  /** The hop limit of unicast, from 1 to 255. */
  ttl: number
  /** The type-of-service byte, or the IPv6 traffic class. */
  tos: number
  /** Whether it may send to a broadcast address. Default false. */
  broadcast: boolean
  /** The kernel's receive buffer in bytes. Default: as much as it grants, up to 8 MiB. */
  receiveBufferSize: number
  /** The kernel's send buffer in bytes. */
  sendBufferSize: number
}

/** What `setOption` takes for each socket option. */
export interface SocketOptionValues extends Omit<SocketOptions, 'multicastInterface'> {
  /** The link that multicast leaves by. An IPv4 address also becomes the sender's. */
  multicastInterface: InterfaceLike | null
}

/** How to open a connection. */
export interface ConnectionOptions extends Partial<SocketOptionValues> {
  /** Default: that of `address` or `peer`, else 4. An IPv6 connection carries IPv4 too, unless `ipv6Only`. */
  family?: 4 | 6
  /** The local address. Default: all. */
  address?: AddressLike
  /** The local port. Default 0: the system chooses. */
  port?: number
  /** Shares the port with other sockets that ask the same. Default false, and true for `subscribe`. */
  reuseAddress?: boolean
  /** Lets sockets on one port divide its unicast traffic (`SO_REUSEPORT`). Default false. */
  reusePort?: boolean
  /** Keeps IPv4 off an IPv6 connection. Default false. */
  ipv6Only?: boolean
  /** Whether unicast and broadcast datagrams are delivered. Default true, and false for `subscribe`. */
  unicast?: boolean
  /** Connects the socket: it then sends to and hears from this peer only. A host name is resolved once. */
  peer?: Endpoint
  /** The most that may wait for JavaScript, counting 56 bytes extra for each datagram. Default 64 MiB. */
  maxBacklogBytes?: number
  /** The longest that sustained traffic waits to fill a batch, up to 1000 ms. Default 0.25; 0 never waits. */
  maxBatchDelay?: number
  /** Lets the kernel merge datagrams (`UDP_GRO`); merged ones share a timestamp and drop as one. Default false. */
  receiveOffload?: boolean
  /** The most bytes that may wait to be sent, or `Infinity`. Default: the transport's, four times the send buffer. */
  maxAsyncWriteQueueSize?: number
  /** Default: one that all connections share. */
  transport?: UdpTransport
  /** Aborts the opening, or later terminates the connection. */
  signal?: AbortSignal
}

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
  /** The link that it came in on. */
  interfaceIndex: number
  /** When the kernel got it, in nanoseconds since the epoch. */
  timestamp: bigint
}

/** Every datagram that reached the socket is in `delivered`, `backlog`, `kernelDrops`, `backlogDrops` or `filtered`. */
export interface ConnectionStats {
  /** Handed to the program. */
  delivered: number
  /** Received and waiting to be handed over. After a close, those that never were. */
  backlog: number
  /** Dropped by the kernel, mostly for want of buffer. NaN where the system keeps no count. */
  kernelDrops: number
  /** Dropped because the backlog was full. */
  backlogDrops: number
  /** Turned away because no membership admits them. */
  filtered: number
  /** The payload bytes of `delivered` and `backlog`. */
  receivedBytes: number
  /** How much of `maxBacklogBytes` is in use. */
  backlogBytes: number
  /** The most of it that has been. */
  peakBacklogBytes: number
  /** Datagrams that the kernel has taken. */
  sent: number
  /** Their payload bytes. */
  sentBytes: number
  /** Datagrams that were to be sent and failed, were refused by a full queue or were given up. */
  sendErrors: number
  /** Errors that the network reported about datagrams already sent, such as "port unreachable". */
  networkErrors: number
  /** Bytes in the write queue. */
  pendingWriteBytes: number
  /** The most that there have been. */
  peakPendingWriteBytes: number
  /** The kernel's receive buffer as granted, in the unit of the request. */
  receiveBufferSize: number
  /** The same for the send buffer. */
  sendBufferSize: number
}

/** The drops since the last `'loss'` event. */
export interface Loss {
  /** Dropped by the kernel. NaN where the system keeps no count. */
  kernelDrops: number
  /** Dropped because the backlog was full. */
  backlogDrops: number
}

/** A link on which the connection has memberships. */
export interface LinkEvent {
  /** The link's name. */
  interface: string
  /** The keys on it, which stay valid throughout. */
  keys: MembershipKey[]
}

/** The events of a connection, with their arguments. */
export interface ConnectionEvents {
  /** One datagram, yours to keep. */
  message: [data: Buffer, datagram: Datagram]
  /** Some datagrams, lent until the listeners return. */
  batch: [batch: DatagramBatch]
  /** Datagrams were dropped. At most ten times a second, and once more at the close. */
  loss: [loss: Loss]
  /** The write queue has become empty. */
  drain: []
  /** A link with memberships has gone down or been removed. */
  linkDown: [event: LinkEvent]
  /** It is back, and so are its memberships. */
  linkUp: [event: LinkEvent]
  /** An error that belongs to no call. Only `ERR_INTERNAL` closes the connection, or throws if nobody listens. */
  error: [error: Error]
  /** The socket has closed. `cause` is there if it was terminated with one. */
  close: [type: CloseType, cause: Error | undefined]
}

/** For a call that may wait. */
export interface WaitOptions {
  /** Ends the wait with `ABORT_ERR`. */
  signal?: AbortSignal
}

/** For a call that reads. */
export interface ReadOptions extends WaitOptions {
  /** Milliseconds until `ETIMEDOUT`. */
  timeout?: number
}

/** Decides for a write that does not fit the queue: wait for room, or fail with `ERR_WRITE_QUEUE_FULL`. */
export type PushBackHandler = (refusal: { size: number; pendingBytes: number; limit: number }) => 'retry' | 'cancel'

/** For `write` and `writeBatch`. */
export interface WriteOptions extends WaitOptions {
  /** Asked if the queue is full. At most 1024 writes may be waiting for room. */
  onPushBack?: PushBackHandler
}

/** What waits in one direction. */
export interface QueueState {
  /** The number of calls that have not settled. */
  length: number
  /** The bytes that they hold. */
  bytes: number
}

/** A connection without the checks and defaults of `UdpConnection`. It is all of `src/connection` that `inetcast/dgram` uses. */

import type { InetAddress } from '../address/index.js'
import type { BatchView } from '../datagram/batch.js'
import { PullIterator } from '../delivery/pull.js'
import { attempt } from '../native/errors.js'
import type { QueueState } from './connection.js'
import type { ResolvedOptions } from './open.js'
import { type Destination, toDestination } from './send/destination.js'
import type { Endpoint, SocketAddress } from './socket/endpoint.js'
import type { BufferName, SocketOptions } from './socket/options.js'
import type { Socket } from './socket/socket.js'
import { openConnection } from './udp-connection.js'

export { MAX_BUFFER } from './socket/options.js'
export type { Destination, SocketAddress }

/** It starts unreferenced, has no bound on its write queue, and collects neither destinations nor timestamps. */
export interface RawConnection {
  readonly socket: Readonly<Pick<Socket, 'family' | 'ipv6Only' | 'local' | 'peer'>>
  isOpen(): boolean
  terminate(): void
  setReferenced(isReferenced: boolean): void
  onError(listener: (error: Error) => void): void
  /** Null disconnects. Queued writes do not prevent it. */
  connect(peer: SocketAddress | null): void
  /** Joins even where the socket could never receive the group. */
  join(group: InetAddress, interfaceName: string, source: InetAddress | null): { drop(): void }
  setOption(name: keyof SocketOptions, value: unknown): void
  /** Sets the size if one is given, with no warning if it is capped, and returns it. */
  bufferSize(name: BufferName, size?: number): number
  /** Batches of at most `limit` datagrams, whose pages the caller must never expose to the program. */
  batches(limit: number): AsyncIterator<BatchView>
  /** Checks an address literal and port, or with undefined the peer. */
  destination(to: Endpoint | undefined): Destination
  /** Sends now if nothing is queued and the kernel has room, and says whether it did. Throws if the send fails. */
  trySend(data: Uint8Array, to: Destination): boolean
  write(data: Uint8Array, to: Destination): Promise<void>
  writeQueue(): QueueState
}

/** Binds at once. */
export function openRawConnection(given: ResolvedOptions): RawConnection {
  const parts = openConnection({ ...given, maxAsyncWriteQueueSize: Infinity, details: false })
  const { connection, socket, state, delivery, writer, memberships, options } = parts
  parts.setReferenced(false)
  return {
    socket,
    isOpen: () => state.isOpen,
    terminate: () => connection.terminate(),
    setReferenced: parts.setReferenced,
    onError: (listener) => void connection.on('error', listener),
    connect: (peer) => socket.connect(peer),
    join: (group, interfaceName, source) => memberships.join(group, interfaceName, source, true),
    setOption: (name, value) => options.set(name, value),
    bufferSize(name, size) {
      if (size) attempt(`${name} ${size}`, () => socket.native.set(name, size))
      return connection.getOption(name)
    },
    batches(limit) {
      delivery.privateBatchLimit = limit
      return new PullIterator(delivery, true)
    },
    destination: (to) => toDestination(to, socket),
    trySend(data, to) {
      const stop = writer.isBusy ? 'EAGAIN' : writer.sender.sendOne(data, to)
      if (typeof stop === 'object') throw stop
      return stop === undefined
    },
    write: (data, to) => connection.write(data, to),
    writeQueue: () => connection.getAsyncWriteQueue(),
  }
}

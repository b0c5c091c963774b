/** A connection's counters. */

import type { ReceiveCounters } from '../native/binding.js'
import { attempt } from '../native/errors.js'
import type { Writer } from './send/writer.js'
import type { BufferName } from './socket/options.js'
import type { Socket } from './socket/socket.js'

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

const UNKNOWN: ReceiveCounters = {
  admitted: Number.NaN,
  admittedBytes: Number.NaN,
  backlogBytes: Number.NaN,
  backlogPeakBytes: Number.NaN,
  ringDrops: Number.NaN,
  backlogDrops: Number.NaN,
  filtered: Number.NaN,
  networkErrors: Number.NaN,
}

/** @internal Joins the core's counters with JavaScript's, and keeps the last reading after the close. */
export class Counters {
  readonly #socket: Socket
  readonly #delivery: { readonly delivered: number }
  readonly #writer: Writer
  #final: ConnectionStats | undefined

  constructor(socket: Socket, delivery: { readonly delivered: number }, writer: Writer) {
    this.#socket = socket
    this.#delivery = delivery
    this.#writer = writer
  }

  stats(): ConnectionStats {
    if (this.#final) return { ...this.#final }
    const socket = this.#socket
    const size = (name: BufferName) => attempt(name, () => socket.native.get(name))
    return this.#combine(socket.counters(true), size('receiveBufferSize'), size('sendBufferSize'))
  }

  #combine(counters: ReceiveCounters, receiveBufferSize: number, sendBufferSize: number): ConnectionStats {
    const { delivered } = this.#delivery
    const writer = this.#writer
    return {
      delivered,
      backlog: counters.admitted - delivered,
      kernelDrops: counters.kernelDrops ?? Number.NaN,
      backlogDrops: counters.backlogDrops,
      filtered: counters.filtered,
      receivedBytes: counters.admittedBytes,
      backlogBytes: counters.backlogBytes,
      peakBacklogBytes: counters.backlogPeakBytes,
      sent: writer.sender.sent,
      sentBytes: writer.sender.sentBytes,
      sendErrors: writer.sender.errors,
      networkErrors: counters.networkErrors,
      pendingWriteBytes: writer.queue.bytes,
      peakPendingWriteBytes: writer.queue.peakBytes,
      receiveBufferSize,
      sendBufferSize,
    }
  }

  /** Takes the last reading, before the socket closes. */
  freeze(): void {
    try {
      this.#final = this.stats()
    } catch {
      // The native side has broken down, which must not keep the socket from closing.
      this.#final = this.#combine(UNKNOWN, Number.NaN, Number.NaN)
    }
  }
}

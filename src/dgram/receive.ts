/**
 * Turns a connection's batches into `'message'` events.
 *
 * Node runs ticks and promises after every message, and `await once(socket, 'message')` in a loop would miss messages
 * otherwise. That costs more than all the rest here, so it is skipped within a large batch whose listeners show no sign
 * of needing it.
 */

import type { RemoteInfo } from 'node:dgram'
import type { EventEmitter } from 'node:events'
import type { BlockList } from 'node:net'
import { performance } from 'node:perf_hooks'
import { types } from 'node:util'
import { type DatagramBatch, keepPayload } from '../connection/read/batch.js'
import type { UdpConnection } from '../connection/udp-connection.js'
import type { Setup } from './arguments.js'

/** How long messages may follow one another before timers and other I/O get a turn, in milliseconds. */
const TURN = 2
/** The most messages that are emitted with nothing in between, and the largest batch that counts as small. */
const RUN = 32
const SETTLED = Promise.resolve()

export class Receiver {
  readonly #emitter: EventEmitter
  readonly #connection: UdpConnection
  readonly #batches: AsyncIterator<DatagramBatch>
  readonly #family: RemoteInfo['family']
  readonly #blockList: BlockList | undefined
  #batch!: DatagramBatch
  #length = 0
  #next = 0
  #oneByOne = true
  #deadline = 0

  constructor(emitter: EventEmitter, connection: UdpConnection, { family, receiveBlockList }: Setup) {
    this.#emitter = emitter
    this.#connection = connection
    this.#batches = connection.batches()
    this.#family = `IPv${family}`
    this.#blockList = receiveBlockList
  }

  /** Goes on by itself until the connection closes, which reports its own failures. */
  fetch(): void {
    this.#batches.next().then(this.#begin, () => {})
  }

  readonly #begin = ({ done, value }: IteratorResult<DatagramBatch>): void => {
    if (done || !this.#connection.isOpen()) return
    this.#batch = value
    this.#length = value.length
    this.#next = 0
    this.#oneByOne = this.#length <= RUN || this.#emitter.listeners('message').some(types.isAsyncFunction)
    // In a tick, a listener's exception is an uncaught one and not a rejection.
    process.nextTick(this.#startTurn)
  }

  readonly #startTurn = (): void => {
    this.#deadline = performance.now() + TURN
    this.#run()
  }

  readonly #run = (): void => {
    const emitter = this.#emitter
    const listeners = emitter.listenerCount('message')
    try {
      while (this.#connection.isOpen()) {
        this.#emit(this.#next++)
        this.#oneByOne ||= emitter.listenerCount('message') !== listeners
        if (this.#oneByOne || this.#next % RUN === 0 || this.#next === this.#length) break
      }
    } finally {
      if (this.#connection.isOpen()) this.#proceed()
    }
  }

  #proceed(): void {
    if (this.#next === this.#length) this.fetch()
    else if (this.#next % RUN === 0 && performance.now() > this.#deadline) setImmediate(this.#startTurn)
    else SETTLED.then(this.#runAfterPromises)
  }

  /** A tick that a promise asks for runs only when no promise is left to run. */
  readonly #runAfterPromises = (): void => process.nextTick(this.#run)

  #emit(index: number): void {
    const batch = this.#batch
    const family = this.#family
    const sender = batch.address(index)
    const address = family === 'IPv6' && batch.family(index) === 'IPv4' ? `::ffff:${sender}` : sender
    if (this.#blockList?.check(address, family === 'IPv4' ? 'ipv4' : 'ipv6')) return
    this.#emitter.emit('message', keepPayload(batch, index), {
      address,
      family,
      port: batch.port(index),
      size: batch.size(index),
    })
  }
}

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
import { types } from 'node:util'
import { type DatagramBatch, placeOf } from '../connection/read/batch.js'
import type { Page } from '../connection/read/page.js'
import type { UdpConnection } from '../connection/udp-connection.js'
import { immediate, nextTick, now } from '../scheduler.js'
import type { Setup } from './arguments.js'

/** How long messages may follow one another before timers and other I/O get a turn, in milliseconds. */
const TURN = 2
/** The most messages that are emitted with nothing in between, and the largest batch that counts as small. */
const RUN = 32
const SETTLED = Promise.resolve()

/** The one reader of a bound socket's connection. */
export class Receiver {
  readonly #emitter: EventEmitter
  readonly #connection: UdpConnection
  readonly #batches: AsyncIterator<DatagramBatch>
  readonly #family: RemoteInfo['family']
  readonly #blockList: BlockList | undefined
  #page!: Page
  #end = 0
  #next = 0
  /** The sender of the last message. */
  #address = ''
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
    const { page, first } = placeOf(value)
    this.#page = page
    this.#next = first
    this.#end = first + value.length
    this.#address = this.#senderOf(first)
    this.#oneByOne = value.length <= RUN || this.#emitter.listeners('message').some(types.isAsyncFunction)
    // In a tick, a listener's exception is an uncaught one and not a rejection.
    nextTick(this.#startTurn)
  }

  readonly #startTurn = (): void => {
    this.#deadline = now() + TURN
    this.#run()
  }

  readonly #run = (): void => {
    const emitter = this.#emitter
    const listeners = emitter.listenerCount('message')
    try {
      while (this.#connection.isOpen()) {
        this.#emit(this.#next++)
        this.#oneByOne ||= emitter.listenerCount('message') !== listeners
        if (this.#oneByOne || this.#next % RUN === 0 || this.#next === this.#end) break
      }
    } finally {
      if (this.#connection.isOpen()) this.#proceed()
    }
  }

  #proceed(): void {
    if (this.#next === this.#end) this.fetch()
    else if (this.#next % RUN === 0 && now() > this.#deadline) immediate(this.#startTurn)
    else SETTLED.then(this.#runAfterPromises)
  }

  /** A tick that a promise asks for runs only when no promise is left to run. */
  readonly #runAfterPromises = (): void => nextTick(this.#run)

  #emit(index: number): void {
    const page = this.#page
    const family = this.#family
    if (!page.repeats(index)) this.#address = this.#senderOf(index)
    const address = this.#address
    if (this.#blockList?.check(address, family === 'IPv4' ? 'ipv4' : 'ipv6')) return
    const data = page.keepPayload(index)
    this.#emitter.emit('message', data, { address, family, port: page.port(index), size: data.length })
  }

  #senderOf(index: number): string {
    const sender = this.#page.address(index)
    return this.#family === 'IPv6' && this.#page.family(index) === 'IPv4' ? `::ffff:${sender}` : sender
  }
}

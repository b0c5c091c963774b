/**
 * Turns a connection's batches into `'message'` events.
 *
 * Node runs ticks and promises after every message, and `await once(socket, 'message')` in a loop would miss messages
 * otherwise. That costs more than all the rest here, so it is skipped within a large page whose listeners show no sign
 * of needing it. Delivery decides, between two batches, when timers and other I/O get a turn.
 */

import type { RemoteInfo } from 'node:dgram'
import type { EventEmitter } from 'node:events'
import type { BlockList } from 'node:net'
import { types } from 'node:util'
import type { RawConnection } from '../connection/raw-connection.js'
import { type BatchView, locate } from '../datagram/batch.js'
import type { Page } from '../datagram/page.js'
import { microtask, nextTick } from '../scheduler.js'
import type { Setup } from './arguments.js'

/** The most messages that are emitted with nothing in between, and the largest page that counts as small. */
const RUN = 32

/** The one reader of a bound socket's connection. */
export class MessageEmitter {
  readonly #emitter: EventEmitter
  readonly #connection: RawConnection
  readonly #batches: AsyncIterator<BatchView>
  readonly #family: RemoteInfo['family']
  readonly #blockList: BlockList | undefined
  readonly #isPooled: boolean
  #page!: Page
  #end = 0
  #next = 0
  /** The sender of the last message. */
  #address = ''
  #oneByOne = true

  constructor(emitter: EventEmitter, connection: RawConnection, { family, receiveBlockList, pooled = false }: Setup) {
    this.#emitter = emitter
    this.#connection = connection
    this.#batches = connection.batches(RUN)
    this.#family = `IPv${family}`
    this.#blockList = receiveBlockList
    this.#isPooled = pooled
  }

  /** Goes on by itself until the connection closes, which reports its own failures. */
  fetch(): void {
    this.#batches.next().then(this.#begin, () => {})
  }

  readonly #begin = ({ done, value }: IteratorResult<BatchView>): void => {
    if (done || !this.#connection.isOpen()) return
    const { page, first } = locate(value)
    this.#page = page
    this.#next = first
    this.#end = first + value.length
    this.#address = this.#senderOf(first)
    this.#oneByOne = page.length <= RUN || this.#emitter.listeners('message').some(types.isAsyncFunction)
    // In a tick, a listener's exception is an uncaught one and not a rejection.
    nextTick(this.#run)
  }

  readonly #run = (): void => {
    const emitter = this.#emitter
    const listeners = emitter.listenerCount('message')
    try {
      while (this.#connection.isOpen()) {
        this.#emit(this.#next++)
        this.#oneByOne ||= emitter.listenerCount('message') !== listeners
        if (this.#oneByOne || this.#next === this.#end) break
      }
    } finally {
      if (this.#connection.isOpen()) this.#proceed()
    }
  }

  #proceed(): void {
    if (this.#next === this.#end) this.fetch()
    else microtask(this.#runAfterPromises)
  }

  /** A tick that a promise asks for runs only when no promise is left to run. */
  readonly #runAfterPromises = (): void => nextTick(this.#run)

  #emit(index: number): void {
    const page = this.#page
    const family = this.#family
    if (!page.repeats(index)) this.#address = this.#senderOf(index)
    const address = this.#address
    if (this.#blockList?.check(address, family === 'IPv4' ? 'ipv4' : 'ipv6')) return
    const data = this.#isPooled ? page.copyToSlab(index) : page.copyAlone(index)
    this.#emitter.emit('message', data, { address, family, port: page.port(index), size: data.length })
  }

  #senderOf(index: number): string {
    const sender = this.#page.address(index)
    return this.#family === 'IPv6' && this.#page.family(index) === 'IPv4' ? `::ffff:${sender}` : sender
  }
}

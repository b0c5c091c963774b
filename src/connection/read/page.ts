/**
 * The JavaScript memory that the core fills with datagrams, and keeps no pointer to.
 *
 * A program can write to or detach a page that it has seen, at any later time. So datagrams never wait in one: it is
 * filled again only to be lent at once.
 */

import { binding, type NativeConnection } from '../../native/binding.js'
import type { Datagram } from '../types.js'
import { addressText, isMapped, senderText } from './address-text.js'
import { Keeper, shared } from './keeper.js'

// A record in 32-bit words, as `connection/chunk.rs` in the core writes it.
const RECORD = 14
const OFFSET = 0
const SIZE = 1
const TIMESTAMP = 2
const PORT = 4
const INTERFACE = 5
const SOURCE = 6
const DESTINATION = 10
/** Beside the port: the interface and both addresses are those of the record before. */
const REPEATS = 1 << 16

/** The most pages of either kind that wait for reuse. */
const SPARE_PAGES = 4
const unseen: Page[] = []
const seen: Page[] = []

/** The native function that fills a page. */
export type Taker = ReturnType<NativeConnection['taker']>

/** Payloads and their records. It is used again once all who hold it have released it. */
export class Page {
  readonly #data = shared(Buffer.alloc(binding.CHUNK_BYTES))
  readonly #records = new Uint8Array(binding.CHUNK_RECORD_BYTES)
  readonly #words = new Int32Array(this.#records.buffer)
  readonly #longs = new BigUint64Array(this.#records.buffer)
  length = 0
  /** The microseconds from when this was taken until the next is due, or -1 if the core will signal. */
  delay = -1
  #holders = 0
  #spares = unseen
  readonly #keeper = new Keeper()
  // A feed is mostly one flow, so the texts of the last record that was looked at usually serve the next.
  #described = -1
  #address = ''
  #family: 'IPv4' | 'IPv6' = 'IPv4'
  #destination = ''

  /** The oldest datagrams, if there are any, held for the caller. Blocks for `wait` unless it is negative. */
  static take(take: Taker, wait: number, toLend: boolean): Page {
    const page = Page.#blank(toLend)
    const result = take(page.#data, page.#records, wait)
    page.delay = result >> 16
    page.#start(result & 0xffff)
    page.hold()
    return page
  }

  static #blank(toLend: boolean): Page {
    const page = (toLend ? seen.pop() : undefined) ?? unseen.pop()
    return page === undefined || page.isDetached ? new Page() : page
  }

  #start(length: number): void {
    this.length = length
    this.#described = -1
    if (length !== 0) this.#keeper.reset(this.offset(length - 1) + this.size(length - 1))
  }

  /** One datagram in a page of its own, to lend while others wait in this one. */
  excerpt(index: number): Page {
    const page = Page.#blank(true)
    page.#data.set(this.payload(index))
    for (let word = 0; word < RECORD; word++) page.#words[word] = this.#words[index * RECORD + word]
    page.#words[OFFSET] = 0
    page.#words[PORT] &= ~REPEATS
    page.#start(1)
    return page
  }

  get isDetached(): boolean {
    return this.#data.length === 0
  }

  /** The memory, for a program to see. */
  reveal(): Buffer {
    this.#spares = seen
    return this.#data
  }

  hold(): void {
    this.#holders++
  }

  release(): void {
    if (--this.#holders === 0 && this.#spares.length < SPARE_PAGES) this.#spares.push(this)
  }

  offset(index: number): number {
    return this.#words[index * RECORD + OFFSET]
  }

  size(index: number): number {
    return this.#words[index * RECORD + SIZE]
  }

  address(index: number): string {
    return senderText(this.#words, index * RECORD + SOURCE, this.interfaceIndex(index))
  }

  port(index: number): number {
    return this.#words[index * RECORD + PORT] & 0xffff
  }

  family(index: number): 'IPv4' | 'IPv6' {
    return isMapped(this.#words, index * RECORD + SOURCE) ? 'IPv4' : 'IPv6'
  }

  destination(index: number): string {
    return addressText(this.#words, index * RECORD + DESTINATION)
  }

  interfaceIndex(index: number): number {
    return this.#words[index * RECORD + INTERFACE]
  }

  timestamp(index: number): bigint {
    return this.#longs[(index * RECORD + TIMESTAMP) >> 1]
  }

  /** A view, which a program may be given only after `reveal`. */
  payload(index: number): Buffer {
    const offset = this.offset(index)
    return this.#data.subarray(offset, offset + this.size(index))
  }

  /** Whether a datagram has the interface, the sender's address and the destination of the one before. */
  repeats(index: number): boolean {
    return (this.#words[index * RECORD + PORT] & REPEATS) !== 0
  }

  // Reads the words itself: V8 would not inline so many calls.
  datagram(index: number, data: Buffer): Datagram {
    const words = this.#words
    const at = index * RECORD
    const port = words[at + PORT]
    if ((port & REPEATS) === 0 || this.#described !== index - 1) this.#describe(index)
    this.#described = index
    return {
      address: this.#address,
      port: port & 0xffff,
      family: this.#family,
      size: words[at + SIZE],
      data,
      destination: this.#destination,
      interfaceIndex: words[at + INTERFACE],
      timestamp: this.#longs[(at + TIMESTAMP) >> 1],
    }
  }

  /** A payload to keep. Call with rising indexes: the ones that follow are copied along with it. */
  keepPayload(index: number): Buffer {
    const words = this.#words
    return this.#keeper.keep(this.#data, words[index * RECORD + OFFSET], words[index * RECORD + SIZE])
  }

  /** A datagram to keep, on the same terms. */
  keep(index: number): Datagram {
    return this.datagram(index, this.keepPayload(index))
  }

  #describe(index: number): void {
    this.#address = this.address(index)
    this.#family = this.family(index)
    this.#destination = this.destination(index)
  }
}

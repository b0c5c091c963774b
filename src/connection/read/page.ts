/** The JavaScript memory that a chunk of the backlog is copied into. Native code keeps no pointer to it. */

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

/** The most pages that wait for reuse. */
const SPARE_PAGES = 4
const spare: Page[] = []

export type Taker = ReturnType<NativeConnection['taker']>

export class Page {
  readonly data = shared(Buffer.alloc(binding.CHUNK_BYTES))
  readonly #records = new Uint8Array(binding.CHUNK_RECORD_BYTES)
  readonly #words = new Int32Array(this.#records.buffer)
  readonly #longs = new BigUint64Array(this.#records.buffer)
  length = 0
  /** The microseconds from when this was taken until the next is due, or -1 if the core will signal. */
  delay = -1
  #holders = 0
  readonly #keeper = new Keeper()
  // A feed is mostly one flow, so the texts of the last record that was looked at usually serve the next.
  #described = -1
  #address = ''
  #family: 'IPv4' | 'IPv6' = 'IPv4'
  #destination = ''

  /** The oldest datagrams, if there are any, held for the caller. Blocks for `wait` unless it is negative. */
  static take(take: Taker, wait: number): Page {
    let page = spare.pop()
    if (page === undefined || page.data.length === 0) page = new Page()
    const result = take(page.data, page.#records, wait)
    const length = result & 0xffff
    page.length = length
    page.delay = result >> 16
    page.#described = -1
    page.hold()
    if (length !== 0) page.#keeper.reset(page.offset(length - 1) + page.size(length - 1))
    return page
  }

  hold(): void {
    this.#holders++
  }

  release(): void {
    if (--this.#holders === 0 && spare.length < SPARE_PAGES) spare.push(this)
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

  payload(index: number): Buffer {
    const offset = this.offset(index)
    return this.data.subarray(offset, offset + this.size(index))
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
    return this.#keeper.keep(this.data, words[index * RECORD + OFFSET], words[index * RECORD + SIZE])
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

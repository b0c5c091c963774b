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
const INTERFACE = 4
const PORT = 5
const SOURCE = 6
const DESTINATION = 10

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
  /** Whether the backlog had more when this was taken. */
  more = false
  #holders = 0
  readonly #keeper = new Keeper()
  // A feed is mostly one flow, so the texts of the last record that was looked at usually serve the next.
  #described = -1
  #address = ''
  #family: 'IPv4' | 'IPv6' = 'IPv4'
  #destination = ''

  /** The oldest datagrams of the backlog, held for the caller, or undefined if there are none. */
  static take(take: Taker): Page | undefined {
    let page = spare.pop()
    if (page === undefined || page.data.length === 0) page = new Page()
    const count = take(page.data, page.#records)
    page.length = Math.abs(count)
    page.more = count < 0
    page.#described = -1
    page.hold()
    if (count !== 0) {
      page.#keeper.reset(page.offset(page.length - 1) + page.size(page.length - 1))
      return page
    }
    page.release()
    return undefined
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
    return this.#words[index * RECORD + PORT]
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

  datagram(index: number, data: Buffer): Datagram {
    if (!this.#isDescribed(index)) {
      this.#described = index
      this.#address = this.address(index)
      this.#family = this.family(index)
      this.#destination = this.destination(index)
    }
    return {
      address: this.#address,
      port: this.port(index),
      family: this.#family,
      size: this.size(index),
      data,
      destination: this.#destination,
      interfaceIndex: this.interfaceIndex(index),
      timestamp: this.timestamp(index),
    }
  }

  /** A payload to keep. Call with rising indexes: the ones that follow are copied along with it. */
  keepPayload(index: number): Buffer {
    return this.#keeper.keep(this.data, this.offset(index), this.size(index))
  }

  /** A datagram to keep, on the same terms. */
  keep(index: number): Datagram {
    return this.datagram(index, this.keepPayload(index))
  }

  #isDescribed(index: number): boolean {
    if (this.#described === -1) return false
    const words = this.#words
    const here = index * RECORD
    const there = this.#described * RECORD
    let difference = words[here + INTERFACE] ^ words[there + INTERFACE]
    for (let word = SOURCE; word < RECORD; word++) difference |= words[here + word] ^ words[there + word]
    return difference === 0
  }
}

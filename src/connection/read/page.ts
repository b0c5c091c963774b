/** The JavaScript memory that a chunk of the backlog is copied into. Native code keeps no pointer to it. */

import { markAsUntransferable } from 'node:worker_threads'
import { binding, type NativeConnection } from '../../native/binding.js'
import type { Datagram } from '../types.js'
import { addressText, isMapped, senderText } from './address-text.js'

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

/** Datagrams that are to be kept are copied into slabs of this size, many at a time. */
const SLAB_SIZE = 65_536
let slab: Buffer = Buffer.alloc(0)
let slabMemory = slab.buffer
let slabUsed = 0

/** Memory that many datagrams share must not leave with one of them. */
function shared(buffer: Buffer): Buffer {
  try {
    markAsUntransferable(buffer.buffer)
  } catch {
    // Bun and Deno lack it. A page that was transferred is not used again.
  }
  return buffer
}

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
  // `data` up to #copied has a copy in #copy, #shift bytes further on.
  #copied = -1
  #copy = slabMemory
  #shift = 0

  /** The oldest datagrams of the backlog, held for the caller, or undefined if there are none. */
  static take(take: Taker): Page | undefined {
    let page = spare.pop()
    if (page === undefined || page.data.length === 0) page = new Page()
    const count = take(page.data, page.#records)
    page.length = Math.abs(count)
    page.more = count < 0
    page.#copied = -1
    page.hold()
    if (count !== 0) return page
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
    return {
      address: this.address(index),
      port: this.port(index),
      family: this.family(index),
      size: this.size(index),
      data,
      destination: this.destination(index),
      interfaceIndex: this.interfaceIndex(index),
      timestamp: this.timestamp(index),
    }
  }

  /** A datagram to keep. Call with rising indexes: the ones that follow are copied along with it. */
  keep(index: number): Datagram {
    const offset = this.offset(index)
    const size = this.size(index)
    if (offset + size > this.#copied) this.#copyFrom(offset, size)
    return this.datagram(index, Buffer.from(this.#copy, offset + this.#shift, size))
  }

  #copyFrom(offset: number, least: number): void {
    if (slab.length - slabUsed <= least) {
      slab = shared(Buffer.allocUnsafeSlow(SLAB_SIZE))
      slabMemory = slab.buffer
      slabUsed = 0
    }
    const end = (this.offset(this.length - 1) + this.size(this.length - 1) + 7) & ~7
    const count = Math.min(end - offset, SLAB_SIZE - slabUsed)
    this.data.copy(slab, slabUsed, offset, offset + count)
    this.#copy = slabMemory
    this.#shift = slabUsed - offset
    this.#copied = offset + count
    slabUsed += count
  }
}

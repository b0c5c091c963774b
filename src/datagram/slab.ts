/** Copies payloads that are to be kept. An ArrayBuffer for each would cost more than all the rest, so they share slabs. */

import { Buffer } from 'node:buffer'
import { markAsUntransferable } from 'node:worker_threads'

const SLAB_SIZE = 65_536

type View = new (memory: ArrayBufferLike | Uint8Array, offset?: number, size?: number) => Buffer

/** What `subarray` makes its views with, where that is not the deprecated constructor. It skips many checks. */
const species = Reflect.get(Buffer, Symbol.species) as View | undefined
const FastBuffer = species === (Buffer as unknown) ? undefined : species

let slab: Buffer = Buffer.alloc(0)
let slabUsed = 0

/** Memory that many datagrams share must not leave with one of them. */
export function untransferable(buffer: Buffer): Buffer {
  try {
    markAsUntransferable(buffer.buffer)
  } catch {
    // Bun and Deno lack it. Memory that was transferred is not used again.
  }
  return buffer
}

/** A copy in an ArrayBuffer of its own, for code that takes `data.buffer` to be the payload. */
export function copyAlone(payload: Uint8Array): Buffer {
  return FastBuffer ? new FastBuffer(payload) : Buffer.from(new Uint8Array(payload).buffer)
}

/** Serves one page, whose payloads are asked for in order. */
export class SlabCopier {
  // The page up to #copied has a copy in #slab, #shift bytes further on.
  #copied = -1
  #slab = slab
  #memory = slab.buffer
  #shift = 0
  #end = 0

  /** Starts on a page that has payloads up to `end`. */
  reset(end: number): void {
    this.#copied = -1
    this.#end = end
  }

  copy(page: Buffer, offset: number, size: number): Buffer {
    // A byte stream detaches the memory that it is given, however that is marked.
    if (offset + size > this.#copied || this.#slab.length === 0) this.#copyFrom(page, offset, size)
    const start = offset + this.#shift
    return FastBuffer ? new FastBuffer(this.#memory, start, size) : Buffer.from(this.#memory, start, size)
  }

  /** Copies one payload, and as many of those after it as the slab has room for. */
  #copyFrom(page: Buffer, offset: number, size: number): void {
    if (slab.length - slabUsed <= size) {
      slab = untransferable(Buffer.allocUnsafeSlow(SLAB_SIZE))
      slabUsed = 0
    }
    const count = Math.min(((this.#end + 7) & ~7) - offset, SLAB_SIZE - slabUsed)
    page.copy(slab, slabUsed, offset, offset + count)
    if (this.#slab !== slab) this.#memory = slab.buffer
    this.#slab = slab
    this.#shift = slabUsed - offset
    this.#copied = offset + count
    slabUsed += count
  }
}

/** The writes that wait, in order, and their bound. */

import type { Write } from './write.js'

/** The most writes that a push-back handler may keep waiting for room. */
const MAX_PARKED = 1024

/**
 * A list, linked through the writes. At its end are the parked ones: those beyond the bound that were told to retry.
 * They keep their place in the order, and count towards `bytes` once there is room.
 */
export class WriteQueue {
  head: Write | undefined
  #tail: Write | undefined
  #firstParked: Write | undefined
  #parked = 0
  length = 0
  bytes = 0
  peakBytes = 0
  #limit = 0

  get limit(): number {
    return this.#limit
  }

  set limit(limit: number) {
    this.#limit = limit
    this.#admit()
  }

  get canPark(): boolean {
    return this.#parked < MAX_PARKED
  }

  /** An empty queue takes a write of any size. */
  hasRoom(size: number): boolean {
    return this.#parked === 0 && this.#fits(size)
  }

  add(write: Write): void {
    write.earlier = this.#tail
    if (this.#tail) this.#tail.later = write
    else this.head = write
    this.#tail = write
    this.length++
    this.#parked++
    this.#firstParked ??= write
    this.#admit()
  }

  /** Takes in what has become of the writes at the front. */
  advance(): void {
    while (this.head?.isDone) this.remove(this.head)
    if (this.head) this.#count(this.head)
    this.#admit()
  }

  /** Takes out a write that is done, wherever it is, and settles it. */
  remove(write: Write): void {
    const { earlier, later } = write
    if (earlier) earlier.later = later
    else this.head = later
    if (later) later.earlier = earlier
    else this.#tail = earlier
    write.earlier = write.later = undefined
    this.length--
    if (write.counted === undefined) this.#parked--
    else this.#count(write)
    if (write === this.#firstParked) this.#firstParked = later
    write.finish?.()
    this.#admit()
  }

  #fits(size: number): boolean {
    return this.length === this.#parked || this.bytes + size <= this.#limit
  }

  #admit(): void {
    for (let write = this.#firstParked; write && this.#fits(write.bytes); write = this.#firstParked) {
      this.#firstParked = write.later
      this.#parked--
      this.#count(write)
      this.peakBytes = Math.max(this.peakBytes, this.bytes)
    }
  }

  #count(write: Write): void {
    this.bytes += write.bytes - (write.counted ?? 0)
    write.counted = write.bytes
  }
}

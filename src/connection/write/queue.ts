/** The writes that wait, in order, and their bound. */

import type { Write } from './write.js'

/** The most writes that a push-back handler may keep waiting for room. */
const MAX_PARKED = 1024

export class WriteQueue {
  readonly writes = new Set<Write>()
  /** Writes beyond the bound that were told to retry. They keep their place in the order. */
  readonly #parked = new Set<Write>()
  limit = 0
  bytes = 0
  peakBytes = 0

  get length(): number {
    return this.writes.size + this.#parked.size
  }

  get head(): Write | undefined {
    return this.writes.values().next().value
  }

  get canPark(): boolean {
    return this.#parked.size < MAX_PARKED
  }

  all(): Write[] {
    return [...this.writes, ...this.#parked]
  }

  /** An empty queue takes a write of any size. */
  hasRoom(size: number): boolean {
    return this.#parked.size === 0 && this.#fits(size)
  }

  add(write: Write): void {
    if (this.hasRoom(write.bytes)) this.#admit(write)
    else this.#parked.add(write)
  }

  /** Takes in what has become of the writes at the front. */
  advance(): void {
    for (const write of this.writes) {
      if (!write.isDone) {
        this.#count(write)
        break
      }
      this.remove(write)
    }
  }

  /** Takes out a write that is done, wherever it is. */
  remove(write: Write): void {
    if (this.writes.delete(write)) this.#count(write)
    else if (!this.#parked.delete(write)) return
    write.finish()
    this.admitParked()
  }

  admitParked(): void {
    for (const write of this.#parked) {
      if (!this.#fits(write.bytes)) break
      this.#parked.delete(write)
      this.#admit(write)
    }
  }

  #fits(size: number): boolean {
    return this.writes.size === 0 || this.bytes + size <= this.limit
  }

  #admit(write: Write): void {
    this.writes.add(write)
    this.#count(write)
    this.peakBytes = Math.max(this.peakBytes, this.bytes)
  }

  #count(write: Write): void {
    this.bytes += write.bytes - write.counted
    write.counted = write.bytes
  }
}

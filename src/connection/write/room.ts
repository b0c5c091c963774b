/** Whether the write queue has room, and those who wait until it has. */

import { onAbort, throwIfAborted } from '../../abort.js'
import { checkInteger, checkOptions, checkSignal } from '../../validate.js'
import type { Lifecycle } from '../model/lifecycle.js'
import type { WaitOptions } from '../types.js'
import { paced } from './pace.js'
import type { WriteQueue } from './queue.js'

interface Waiter {
  size: number
  settle(error?: Error): void
}

/** Serves `canWrite` and `notifyCanWrite`. */
export class Room {
  readonly #queue: WriteQueue
  readonly #lifecycle: Lifecycle
  readonly #waiters = new Set<Waiter>()
  /** The largest write so far: what is assumed when no size is given. */
  #largest = 1

  constructor(queue: WriteQueue, lifecycle: Lifecycle) {
    this.#queue = queue
    this.#lifecycle = lifecycle
  }

  noteWrite(size: number): void {
    if (size > this.#largest) this.#largest = size
  }

  has(size: unknown): boolean {
    const wanted = this.#checkSize(size)
    return this.#lifecycle.acceptsWrites && this.#queue.hasRoom(wanted)
  }

  wait(options: (WaitOptions & { size?: number }) | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const { size, signal } = checkOptions(options)
      throwIfAborted(checkSignal(signal))
      const waiter = {
        size: this.#checkSize(size),
        settle: (error?: Error): void => {
          stopListening()
          this.#waiters.delete(waiter)
          paced(() => (error ? reject(error) : resolve()))
        },
      }
      this.#lifecycle.checkWritable()
      const stopListening = onAbort(signal, (error) => {
        waiter.settle(error)
        this.wake()
      })
      this.#waiters.add(waiter)
      this.wake()
    })
  }

  /** In the order in which they asked, so that small writes cannot starve a large one. */
  wake(): void {
    for (const waiter of this.#waiters) {
      if (!this.#queue.hasRoom(waiter.size)) break
      waiter.settle()
    }
  }

  fail(error: Error): void {
    for (const waiter of this.#waiters) waiter.settle(error)
  }

  #checkSize(size: unknown): number {
    return size === undefined ? this.#largest : checkInteger(size, 'size', 0, Number.MAX_SAFE_INTEGER) || 1
  }
}

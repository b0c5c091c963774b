/** Whether the write queue has room, and those who wait until it has. */

import { onAbort, throwIfAborted, type WaitOptions } from '../../abort.js'
import { LinkedList } from '../../linked-list.js'
import { immediate } from '../../scheduler.js'
import { checkInteger, checkOptions, checkSignal } from '../../validate.js'
import type { ConnectionState } from '../socket/state.js'
import { withinBudget } from './budget.js'
import type { WriteQueue } from './queue.js'

interface Waiter {
  size: number
  settle(error?: Error): void
}

/** Serves `canWrite` and `notifyCanWrite`. */
export class Backpressure {
  readonly #queue: WriteQueue
  readonly #state: ConnectionState
  readonly #waiters = new LinkedList<Waiter>()
  /** The largest write so far: what is assumed when no size is given. */
  #largest = 1
  /** The bytes for which waiters have been woken that have not had their turn to write. */
  #reserved = 0

  constructor(queue: WriteQueue, state: ConnectionState) {
    this.#queue = queue
    this.#state = state
  }

  noteWrite(size: number): void {
    if (size > this.#largest) this.#largest = size
  }

  canWrite(size: unknown): boolean {
    const wanted = this.#checkSize(size)
    return this.#state.acceptsWrites && this.#queue.hasRoom(wanted)
  }

  wait(options: (WaitOptions & { size?: number }) | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const { size: given, signal } = checkOptions(options)
      throwIfAborted(checkSignal(signal))
      const size = this.#checkSize(given)
      this.#state.checkWritable()
      if (this.#waiters.size === 0 && this.#queue.hasRoom(size)) return withinBudget(resolve)
      const settle = (error?: Error): void => {
        stopListening()
        this.#waiters.remove(node)
        withinBudget(() => (error ? reject(error) : resolve()))
      }
      const node = this.#waiters.push({ size, settle })
      const stopListening = onAbort(signal, (error) => {
        settle(error)
        this.wake()
      })
    })
  }

  /**
   * Wakes as many as there is room for together, in the order in which they asked, so that small writes cannot starve
   * a large one. Room that they have not used when the event loop has gone round is offered to the next.
   */
  wake(): void {
    const before = this.#reserved
    for (let first = this.#waiters.head; first && this.#fits(first.value.size); first = this.#waiters.head) {
      this.#reserved += Math.min(first.value.size, 2 ** 32)
      first.value.settle()
    }
    const granted = this.#reserved - before
    const release = (): void => {
      this.#reserved -= granted
      this.wake()
    }
    if (granted > 0) withinBudget(() => immediate(release), 0)
  }

  fail(error: Error): void {
    while (this.#waiters.head) this.#waiters.head.value.settle(error)
  }

  #fits(size: number): boolean {
    const queue = this.#queue
    return queue.hasRoom(size) && (this.#reserved === 0 || queue.bytes + this.#reserved + size <= queue.limit)
  }

  #checkSize(size: unknown): number {
    return size === undefined ? this.#largest : checkInteger(size, 'size', 0, Number.MAX_SAFE_INTEGER) || 1
  }
}

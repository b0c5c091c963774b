/** Interface changes as an async iterator. */

import { onAbort } from '../abort.js'
import { aborted } from '../errors.js'
import { Notifier } from '../native/dispatcher.js'
import type { Cancel } from '../scheduler.js'
import type { RecordChange } from './interfaces.js'
import { observeRecords } from './monitor.js'

/** Changes that wait in order for a slow reader. Later ones are merged, to at most two for each interface. */
const CAPACITY = 1024

const DONE = Object.freeze({ done: true, value: undefined })

/** Starts to watch at once, so that nothing is missed before the first `next()`. */
export function watchInterfaces<T>(
  signal: AbortSignal | undefined,
  convert: (change: RecordChange) => T,
): AsyncIterableIterator<T> {
  type Result = IteratorResult<T, undefined>
  const waiting = new ChangeQueue()
  const readers: ((result: Result | Promise<Result>) => void)[] = []
  const cancels: Cancel[] = []
  let ended = false
  /** An error that no reader has been given yet. */
  let failure: Error | undefined
  /** Gets no notifications: it only keeps the process alive. */
  const notifier = new Notifier({ notify() {}, fail() {} })

  function last(): Promise<Result> {
    const error = failure
    failure = undefined
    return error ? Promise.reject(error) : Promise.resolve(DONE)
  }

  function end(error?: Error): void {
    ended = true
    failure = error
    notifier.close()
    waiting.clear()
    for (const cancel of cancels.splice(0)) cancel()
    for (const reader of readers.splice(0)) reader(last())
  }

  function arrive(change: RecordChange): void {
    const reader = readers.shift()
    if (reader) reader({ done: false, value: convert(change) })
    else waiting.push(change)
    notifier.setReferenced(readers.length > 0)
  }

  try {
    if (signal?.aborted) end(aborted(signal))
    else cancels.push(observeRecords(arrive, end), onAbort(signal, end))
  } catch (error) {
    notifier.close()
    throw error
  }

  return {
    [Symbol.asyncIterator]() {
      return this
    },
    next() {
      if (ended) return last()
      const change = waiting.shift()
      if (change) return Promise.resolve({ done: false, value: convert(change) })
      notifier.setReferenced(true)
      return new Promise((resolve) => readers.push(resolve))
    },
    return() {
      end()
      return last()
    },
  }
}

class ChangeQueue {
  #queue: RecordChange[] = []
  /** By name: the removal of the interface that the reader knows, and what has the name now. */
  readonly #merged = new Map<string, { removal?: RecordChange; latest?: RecordChange }>()

  push(change: RecordChange): void {
    if (this.#merged.size === 0 && this.#queue.length < CAPACITY) this.#queue.push(change)
    else this.#merge(change)
  }

  shift(): RecordChange | undefined {
    if (this.#queue.length === 0) {
      const merged = [...this.#merged.values()]
      this.#queue = [...merged.flatMap(({ removal }) => removal ?? []), ...merged.flatMap(({ latest }) => latest ?? [])]
      this.#merged.clear()
    }
    return this.#queue.shift()
  }

  clear(): void {
    this.#queue = []
    this.#merged.clear()
  }

  #merge(change: RecordChange): void {
    const { name } = change.record
    const { removal, latest } = this.#merged.get(name) ?? {}
    if (change.type !== 'removed') {
      this.#merged.set(name, { removal, latest: { ...change, type: latest?.type ?? change.type } })
    } else if (latest?.type !== 'added') {
      this.#merged.set(name, { removal: change })
    } else if (removal) {
      this.#merged.set(name, { removal })
    } else {
      this.#merged.delete(name)
    }
  }
}

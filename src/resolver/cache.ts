/** Answers that expire, of which the least recently used gives way first. */

import { now } from '../scheduler.js'

/** A bounded map whose entries each have a lifetime. */
export class Cache<T> {
  readonly #maxEntries: number
  /** In order of use. */
  readonly #entries = new Map<string, { value: T; expires: number }>()
  #newest: string | undefined

  constructor(maxEntries: number) {
    this.#maxEntries = maxEntries
  }

  get(key: string): T | undefined {
    const entry = this.#entries.get(key)
    if (entry === undefined) return undefined
    if (entry.expires <= now()) {
      this.#entries.delete(key)
      return undefined
    }
    if (key !== this.#newest) {
      this.#entries.delete(key)
      this.#entries.set(key, entry)
      this.#newest = key
    }
    return entry.value
  }

  /** Replaces what `key` has, for `ttl` milliseconds. */
  set(key: string, value: T, ttl: number): void {
    this.#entries.delete(key)
    if (ttl === 0) return
    this.#entries.set(key, { value, expires: now() + ttl })
    this.#newest = key
    if (this.#entries.size > this.#maxEntries) this.#entries.delete(this.#entries.keys().next().value as string)
  }

  /** Forgets `key`, or everything. */
  forget(key?: string): void {
    if (key === undefined) this.#entries.clear()
    else this.#entries.delete(key)
  }
}

/** A timer finer than JavaScript's own. It holds a descriptor, so it is open only while it has users. */

import { binding, type NativeTimer } from './binding.js'

/** Bun and Deno export libuv's names, and end the process when most of them are called. */
const HAS_LIBUV = process.versions.bun === undefined && process.versions.deno === undefined

/** One serves all the notifiers of a JavaScript thread. */
export class HighResTimer {
  readonly #fire: () => void
  #native: NativeTimer | null = null
  /** Stands for the open timer in async hooks. Node holds it weakly. */
  #resource: object | undefined
  #set: ((microseconds: number) => void) | undefined
  #users = 0

  constructor(fire: () => void) {
    this.#fire = fire
  }

  /** Adds a user, unless the system or the runtime has no timer to give. It fires in the first user's async context. */
  acquire(): boolean {
    if (HAS_LIBUV && this.#native === null) {
      this.#resource = { hasRef: () => false }
      this.#native = binding.openTimer(this.#fire, this.#resource)
    }
    if (this.#native === null) return false
    this.#set ??= this.#native.setter()
    this.#users++
    return true
  }

  release(): void {
    if (--this.#users > 0) return
    this.#native?.close()
    this.#native = null
    this.#set = undefined
  }

  /** Fires once, after the shortest time that has been asked for. */
  set(microseconds: number): void {
    this.#set?.(microseconds)
  }
}

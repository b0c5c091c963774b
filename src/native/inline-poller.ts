/**
 * Wakes the event loop for inline polling: when a watched socket is readable, and by a timer finer than JavaScript's
 * own. It holds two descriptors, so it is open only while it has users.
 */

import { binding, type NativeInlinePoller } from './binding.js'

/** Bun and Deno export libuv's names, and end the process when most of them are called. */
const HAS_LIBUV = process.versions.bun === undefined && process.versions.deno === undefined

/** Gets the id of a notifier whose socket is readable and how many more follow, or two zeros for the timer. */
type Wake = (id: number, more: number) => void

/** One serves all the notifiers of a JavaScript thread. */
export class InlinePoller {
  native: NativeInlinePoller | null = null
  readonly #wake: Wake
  /** Stands for the open poller in async hooks. Node holds it weakly. */
  #resource: object | undefined
  #setTimer: ((microseconds: number) => void) | undefined
  #users = 0

  constructor(wake: Wake) {
    this.#wake = wake
  }

  /** Adds a user, unless the system or the runtime has no poller to give. */
  acquire(): boolean {
    if (HAS_LIBUV && this.native === null) {
      this.#resource = { hasRef: () => false }
      this.native = binding.openInlinePoller(this.#wake, this.#resource)
    }
    if (this.native === null) return false
    this.#setTimer ??= this.native.timerSetter()
    this.#users++
    return true
  }

  release(): void {
    if (--this.#users > 0) return
    this.native?.close()
    this.native = null
    this.#setTimer = undefined
  }

  /** The timer fires once, after the shortest time that has been asked for. */
  setTimer(microseconds: number): void {
    this.#setTimer?.(microseconds)
  }
}

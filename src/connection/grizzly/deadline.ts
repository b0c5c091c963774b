/** The time left to a blocking call. */

import { now } from '../../scheduler.js'

/** The longest stay in native code, in milliseconds: `worker.terminate()` takes effect only in JavaScript. */
const LONGEST_WAIT = 50

/** Starts when it is made. */
export class Deadline {
  readonly #end: number

  constructor(timeout: number) {
    this.#end = now() + timeout
  }

  hasPassed(): boolean {
    return now() >= this.#end
  }

  /** How long the next native wait may take. */
  nextWait(): number {
    return Math.max(0, Math.min(LONGEST_WAIT, this.#end - now()))
  }
}

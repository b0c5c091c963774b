/** The time left to a blocking call. */

import { now } from '../scheduler.js'

/** The default of the read and the write timeout, as in Grizzly. */
export const DEFAULT_TIMEOUT = 30_000
/** The longest stay in native code, in milliseconds: `worker.terminate()` takes effect only in JavaScript. */
const SLICE = 50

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
  slice(): number {
    return Math.max(0, Math.min(SLICE, this.#end - now()))
  }
}

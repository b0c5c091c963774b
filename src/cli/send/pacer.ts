/** Keeps a sender to its rate. */

/** The most lost time that is made up, in milliseconds. It bounds the burst after a stall. */
const CATCH_UP = 100
/** The longest single wait, well within what a timer can do. */
const LONGEST_WAIT = 60_000

/** A schedule, in which each datagram is due when those before it have had their time. A late timer costs no rate. */
export class Pacer {
  readonly #timeFor: (datagram: Buffer) => number
  #due: number | undefined

  /** `rate` is in datagrams a second and `bitRate` in bits of payload. With neither, everything is due at once. */
  constructor(rate: number | undefined, bitRate = Infinity) {
    this.#timeFor = rate === undefined ? ({ length }) => (length * 8000) / bitRate : () => 1000 / rate
  }

  /** Milliseconds until it is worth calling `take` again. */
  get wait(): number {
    return Math.max(0, Math.min((this.#due ?? 0) - performance.now(), LONGEST_WAIT))
  }

  /** Those of `datagrams` from `start` on that are due, and no more than `most`. */
  take(datagrams: Buffer[], start: number, most: number): Buffer[] {
    const now = performance.now()
    const limit = Math.min(datagrams.length, start + most)
    let end = start
    this.#due = Math.max(this.#due ?? now, now - CATCH_UP)
    while (end < limit && this.#due <= now) this.#due += this.#timeFor(datagrams[end++])
    return datagrams.slice(start, end)
  }
}

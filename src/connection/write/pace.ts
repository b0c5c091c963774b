/**
 * The gate through which every write settles, in order. A loop of awaited writes would otherwise run on microtasks
 * alone, and timers, reads and the write queue itself would never get a turn.
 */

/** Roughly the number of single sends between two turns of the event loop. */
const BURST = 256

const NOW = Promise.resolve()
let spent = 0
let later: Promise<void> | undefined

/** Resolves at once, or after a burst once the event loop has gone round. */
export function pace(cost = 1): Promise<void> {
  spent += cost
  if (spent <= BURST) return NOW
  later ??= new Promise((resolve) => {
    setImmediate(() => {
      spent = 0
      later = undefined
      resolve()
    })
  })
  return later
}

export function failPaced(error: unknown): Promise<never> {
  return pace().then(() => {
    throw error
  })
}

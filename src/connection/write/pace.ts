/**
 * The gate through which every write settles, in order. A loop of awaited writes would otherwise run on microtasks
 * alone, and timers, reads and the write queue itself would never get a turn.
 */

import { immediate } from '../../scheduler.js'

/** Roughly the number of single sends between two turns of the event loop. */
const BURST = 256

const NOW = Promise.resolve()
let spent = 0
const held: (() => void)[] = []
/** The promise that the last of `held` resolves, if others may share it. */
let shared: Promise<void> | undefined

/** Runs `settle` at once, or after a burst once the event loop has gone round. */
export function paced(settle: () => void, cost = 1): void {
  spent += cost
  if (spent <= BURST) settle()
  else hold(settle)
}

/** A promise that resolves on the same terms. */
export function pace(cost = 1): Promise<void> {
  spent += cost
  if (spent <= BURST) return NOW
  shared ??= new Promise(hold)
  return shared
}

/** A promise that rejects on the same terms. */
export function failPaced(error: unknown): Promise<never> {
  return new Promise((_, reject) => paced(() => reject(error)))
}

function hold(settle: () => void): void {
  shared = undefined
  if (held.push(settle) === 1) immediate(release)
}

function release(): void {
  spent = 0
  shared = undefined
  for (const settle of held.splice(0)) settle()
}

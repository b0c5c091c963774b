/**
 * The cooperative budget, within which every write settles, in order. A loop of awaited writes would otherwise run on
 * microtasks alone, and timers, reads and the write queue itself would never get a turn.
 */

import { immediate } from '../../scheduler.js'

/** Roughly the number of single sends between two turns of the event loop. */
const BUDGET = 256

const NOW = Promise.resolve()
let spent = 0
const deferred: (() => void)[] = []
/** The promise that the last of `deferred` resolves, if others may share it. */
let shared: Promise<void> | undefined

/** Runs `settle` at once, or with the budget spent, once the event loop has gone round. */
export function withinBudget(settle: () => void, cost = 1): void {
  spent += cost
  if (spent <= BUDGET) settle()
  else defer(settle)
}

/** A promise that resolves on the same terms. */
export function spendBudget(cost = 1): Promise<void> {
  spent += cost
  if (spent <= BUDGET) return NOW
  shared ??= new Promise(defer)
  return shared
}

/** A promise that rejects on the same terms. */
export function rejectWithinBudget(error: unknown): Promise<never> {
  return new Promise((_, reject) => withinBudget(() => reject(error)))
}

function defer(settle: () => void): void {
  shared = undefined
  if (deferred.push(settle) === 1) immediate(release)
}

function release(): void {
  spent = 0
  shared = undefined
  for (const settle of deferred.splice(0)) settle()
}

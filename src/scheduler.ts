/**
 * The clock and every way to run something later. Nothing else in the library uses the globals for these, because a
 * test runner may replace them with fakes, before or after this module is loaded.
 */

import { AsyncResource } from 'node:async_hooks'
import { performance } from 'node:perf_hooks'

/** Undoes what a function set up. Safe to call more than once. */
export type Cancel = () => void

const LONGEST_TIMER = 2 ** 31 - 1
const SETTLED = Promise.resolve()

/** Milliseconds on a clock that never goes back. */
export const now: () => number = performance.now.bind(performance)

/** As `process.nextTick`. */
export const nextTick: <A extends unknown[]>(callback: (...args: A) => void, ...args: A) => void = process.nextTick

/** As `setImmediate`. */
export const immediate: (callback: () => void) => void = setImmediate

/** As `queueMicrotask`, for a callback that does not throw. */
export function microtask(callback: () => void): void {
  SETTLED.then(callback)
}

/** Calls `expire` after `timeout` ms, however long that is. The timer keeps the process alive unless `ref` is false. */
export function after(timeout: number, expire: () => void, ref = true): Cancel {
  if (timeout === Infinity) return () => {}
  let timer: NodeJS.Timeout
  const start = (left: number): void => {
    timer = setTimeout(left > LONGEST_TIMER ? () => start(left - LONGEST_TIMER) : expire, Math.min(left, LONGEST_TIMER))
    if (!ref) timer.unref()
  }
  start(timeout)
  return () => clearTimeout(timer)
}

/** Makes an exception from a caller's callback an uncaught one, without unwinding our own state. */
export function rethrow(error: unknown): void {
  nextTick(() => {
    throw error
  })
}

/** The async context in which an object's callbacks run. */
export class AsyncScope extends AsyncResource {
  /** Tools that look for open handles ask this. A context never keeps the process alive. */
  hasRef(): boolean {
    return false
  }
}

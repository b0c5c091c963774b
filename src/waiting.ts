/** Timeouts and aborts, for whatever waits. */

import { aborted } from './errors.js'

const LONGEST_TIMER = 2 ** 31 - 1

/** Undoes what a function here set up. Safe to call more than once. */
export type Cancel = () => void

const nothing: Cancel = () => {}

/** Calls `expire` after `timeout` ms, however long that is. The timer keeps the process alive unless `ref` is false. */
export function after(timeout: number, expire: () => void, ref = true): Cancel {
  if (timeout === Infinity) return nothing
  let timer: NodeJS.Timeout
  const start = (left: number): void => {
    timer = setTimeout(left > LONGEST_TIMER ? () => start(left - LONGEST_TIMER) : expire, Math.min(left, LONGEST_TIMER))
    if (!ref) timer.unref()
  }
  start(timeout)
  return () => clearTimeout(timer)
}

type Abort = (error: Error) => void

/** One listener serves all who wait on a signal: an EventTarget is linear in its listeners, and warns past ten. */
const waiters = new WeakMap<AbortSignal, Set<Abort>>()

function abortAll(event: Event): void {
  const signal = event.target as AbortSignal
  for (const abort of waiters.get(signal) ?? []) abort(aborted(signal))
  waiters.delete(signal)
}

/** Throws `ABORT_ERR`, where the signal's own method would throw its reason. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw aborted(signal)
}

/** Calls `abort` with an `ABORT_ERR` when `signal` aborts. Check `throwIfAborted` first. */
export function onAbort(signal: AbortSignal | undefined, abort: Abort): Cancel {
  if (signal === undefined) return nothing
  const all = waiters.get(signal) ?? new Set()
  if (all.size === 0) {
    waiters.set(signal, all)
    signal.addEventListener('abort', abortAll, { once: true })
  }
  all.add(abort)
  return () => {
    if (all.delete(abort) && all.size === 0) signal.removeEventListener('abort', abortAll)
  }
}

/** Makes an exception from a caller's callback an uncaught one, without unwinding our own state. */
export function rethrow(error: unknown): void {
  process.nextTick(() => {
    throw error
  })
}

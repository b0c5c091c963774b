/** How a command that could run for ever comes to its end. */

import { constants } from 'node:os'

/** Signals this close together are one key press: `npx` passes on the Ctrl-C that the terminal has sent already. */
const SAME_PRESS = 500

let firstSignal: number | undefined

/** Whether the command is on its way out after a signal. */
export function isInterrupted(): boolean {
  return firstSignal !== undefined
}

/** Aborts at the first Ctrl-C or SIGTERM, so that the command can sum up. A second one ends the process. */
export function interruption(): AbortSignal {
  const controller = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      firstSignal ??= performance.now()
      if (performance.now() - firstSignal > SAME_PRESS) process.exit(128 + constants.signals[name])
      controller.abort()
    })
  }
  return controller.signal
}

/** Resolves when `signal` has aborted, or after `duration` milliseconds if that is given and comes first. */
export function ended(signal: AbortSignal, duration?: number): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve()
    signal.addEventListener('abort', () => resolve())
    if (duration !== undefined) setTimeout(resolve, duration)
  })
}

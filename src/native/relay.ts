/**
 * What the native mailbox holds of JavaScript. It holds that until the thread ends, and a test runner makes a new
 * context for each file. So the relay belongs to the main context, and keeps ours alive only while there is a need.
 */

import { runInThisContext } from 'node:vm'

/** Also the mailbox's async resource. */
export interface Relay {
  /** Calls the function that the relay was made for, unless that has been collected. */
  readonly wake: () => void
  /** That same function, for as long as it must not be collected. */
  held: (() => void) | undefined
  referenced: boolean
  /** Returns `referenced`. Tools that look for open handles ask this. */
  hasRef(): boolean
}

const SOURCE = `(weak) => {
  const relay = {
    wake: () => (relay.held ?? weak.deref())?.(),
    held: undefined,
    referenced: false,
    hasRef: () => relay.referenced,
  }
  return relay
}`

/** A relay that neither holds `target` nor is referenced. */
export function makeRelay(target: () => void): Relay {
  const MainWeakRef: WeakRefConstructor = runInThisContext('WeakRef')
  return runInThisContext(SOURCE)(new MainWeakRef(target))
}

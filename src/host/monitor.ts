/** The one source of interface changes, shared by all who follow them. */

import { binding, type NativeInterfaceWatcher } from '../native/binding.js'
import { Notifier, sharedReactor } from '../native/dispatcher.js'
import { fromNative } from '../native/errors.js'
import { type Cancel, rethrow } from '../scheduler.js'
import { type RecordChange, unpackChanges } from './interfaces.js'

interface Observer {
  readonly listener: (change: RecordChange) => void
  readonly onError: ((error: Error) => void) | undefined
}

const SUBJECT = 'cannot watch the network interfaces'

let monitor: Monitor | undefined

/**
 * Calls `listener`, in a later turn or from `pollInterfaces`, for each change after this call.
 * `onError` means that the monitor has ended.
 * Does not keep the process alive. Returns the function that stops it.
 */
export function observeRecords(listener: Observer['listener'], onError?: Observer['onError']): Cancel {
  monitor ??= new Monitor()
  return monitor.add({ listener, onError })
}

/** Why changes are found by polling, if they are. */
export function pollingCause(): string | null {
  return monitor?.watcher.refusal() ?? null
}

/** Calls the observers now with the changes so far, for a thread that does not turn its event loop. */
export function pollInterfaces(): void {
  try {
    monitor?.notify()
  } catch (panic) {
    monitor?.fail(fromNative(panic, SUBJECT))
  }
}

class Monitor {
  readonly #notifier = new Notifier(this)
  readonly watcher: NativeInterfaceWatcher
  readonly #observers = new Set<Observer>()
  /** Changes that have been taken, each group with the observers of that time. */
  readonly #pending: { changes: RecordChange[]; observers: Observer[] }[] = []
  #isNotifying = false

  constructor() {
    try {
      this.watcher = new binding.NativeInterfaceWatcher(sharedReactor(), this.#notifier.signal)
    } catch (failure) {
      this.#notifier.close()
      throw fromNative(failure, SUBJECT)
    }
  }

  add(observer: Observer): Cancel {
    // What has happened so far is not for the new observer.
    if (this.#observers.size > 0) {
      this.watcher.refresh()
      if (this.#take()) this.#notifier.post(1)
    }
    this.#observers.add(observer)
    return () => {
      if (this.#observers.delete(observer) && this.#observers.size === 0) this.#close()
    }
  }

  notify(): void {
    // A listener may make a blocking read, and later changes must not overtake those still to be delivered.
    if (this.#isNotifying) return
    this.#take()
    this.#isNotifying = true
    for (const { changes, observers } of this.#pending.splice(0)) {
      for (const change of changes) {
        for (const observer of observers) if (this.#observers.has(observer)) callSafely(observer.listener, change)
      }
    }
    this.#isNotifying = false
  }

  fail(error: Error): void {
    const observers = [...this.#observers]
    this.#observers.clear()
    this.#close()
    for (const { onError } of observers) if (onError) callSafely(onError, error)
  }

  #take(): boolean {
    const changes = unpackChanges(this.watcher.take())
    if (changes.length > 0) this.#pending.push({ changes, observers: [...this.#observers] })
    return changes.length > 0
  }

  #close(): void {
    monitor = undefined
    this.watcher.close()
    this.#notifier.close()
  }
}

function callSafely<T>(listener: (value: T) => void, value: T): void {
  try {
    listener(value)
  } catch (error) {
    rethrow(error)
  }
}

/** The one feed of link changes, shared by all who follow them. */

import { binding, type NativeLinkWatcher } from '../native/binding.js'
import { Port, sharedReactor } from '../native/dispatcher.js'
import { fromNative } from '../native/errors.js'
import { type Cancel, rethrow } from '../scheduler.js'
import { unpackChanges } from './links.js'
import { interfaceOf, type NetworkInterface } from './network-interface.js'

/** One change to an interface. */
export interface InterfaceChange {
  /** `changed` covers its addresses and aliases, flags, MTU and hardware address. A rename removes, then adds. */
  readonly type: 'added' | 'changed' | 'removed'
  /** The interface as this change left it. Unlike any other `NetworkInterface`, its state is never read afresh. */
  readonly interface: NetworkInterface
}

interface Observer {
  readonly listener: (change: InterfaceChange) => void
  readonly onError: ((error: Error) => void) | undefined
}

const SUBJECT = 'cannot watch the network interfaces'

let feed: Feed | undefined

/**
 * Calls `listener`, in a later turn or from `pollLinks`, for each change after this call.
 * `onError` means that the feed has ended.
 * Does not keep the process alive. Returns the function that stops it.
 * @internal
 */
export function observeLinks(listener: Observer['listener'], onError?: Observer['onError']): Cancel {
  feed ??= new Feed()
  return feed.add({ listener, onError })
}

/**
 * Tells the observers now of the changes so far, for a thread that does not turn its event loop.
 * @internal
 */
export function pollLinks(): void {
  try {
    feed?.notify()
  } catch (panic) {
    feed?.fail(fromNative(panic, SUBJECT))
  }
}

class Feed {
  readonly #port = new Port(this)
  readonly #watcher: NativeLinkWatcher
  readonly #observers = new Set<Observer>()
  /** Changes that have been taken, each lot with those who were there at the time. */
  readonly #due: { changes: InterfaceChange[]; observers: Observer[] }[] = []
  #isTelling = false

  constructor() {
    try {
      this.#watcher = new binding.NativeLinkWatcher(sharedReactor(), this.#port.signal)
    } catch (failure) {
      this.#port.close()
      throw fromNative(failure, SUBJECT)
    }
  }

  add(observer: Observer): Cancel {
    // What has happened so far is not for the newcomer.
    if (this.#observers.size > 0 && this.#take()) this.#port.post(1)
    this.#observers.add(observer)
    return () => {
      if (this.#observers.delete(observer) && this.#observers.size === 0) this.#close()
    }
  }

  notify(): void {
    // A listener may make a blocking read, and later changes must not overtake those still to be told.
    if (this.#isTelling) return
    this.#take()
    this.#isTelling = true
    for (const { changes, observers } of this.#due.splice(0)) {
      for (const change of changes) {
        for (const observer of observers) if (this.#observers.has(observer)) tell(observer.listener, change)
      }
    }
    this.#isTelling = false
  }

  fail(error: Error): void {
    const observers = [...this.#observers]
    this.#observers.clear()
    this.#close()
    for (const { onError } of observers) if (onError) tell(onError, error)
  }

  #take(): boolean {
    const changes = unpackChanges(this.#watcher.take()).map(({ type, link }) => {
      const state = type === 'removed' ? { ...link, running: false } : link
      return Object.freeze({ type, interface: interfaceOf(state, '', true) })
    })
    if (changes.length > 0) this.#due.push({ changes, observers: [...this.#observers] })
    return changes.length > 0
  }

  #close(): void {
    feed = undefined
    this.#watcher.close()
    this.#port.close()
  }
}

function tell<T>(listener: (news: T) => void, news: T): void {
  try {
    listener(news)
  } catch (error) {
    rethrow(error)
  }
}

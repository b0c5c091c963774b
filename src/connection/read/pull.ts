/** The ways to ask for datagrams: `read` and the two iterators. */

import { onAbort, throwIfAborted } from '../../abort.js'
import { connectionClosed, invalidState, timedOut } from '../../errors.js'
import { after } from '../../scheduler.js'
import { checkOptions, checkSignal, checkTime } from '../../validate.js'
import type { Core } from '../core.js'
import type { Datagram, ReadOptions, WaitOptions } from '../types.js'
import { endLoan, Loan } from './batch.js'
import type { Pull } from './reader.js'

function checkReadable(core: Core, signal: AbortSignal | undefined): void {
  throwIfAborted(signal)
  core.lifecycle.checkOpen()
  if (core.blocking) throw invalidState('The connection is in blocking mode; use readSync, or configureBlocking(false)')
}

/** Queues a pull until it is served, fails, times out or is aborted. */
function wait(core: Core, inner: Pull, timeout: number, signal: AbortSignal | undefined): Pull {
  const { reader } = core
  const end = (): void => {
    stopTimer()
    stopListening()
  }
  const pull: Pull = {
    wantsBatch: inner.wantsBatch,
    resolve(value) {
      end()
      inner.resolve(value)
    },
    reject(error) {
      end()
      reader.pulls.delete(pull)
      core.refresh()
      inner.reject(error)
    },
  }
  const expire = (): void => {
    // What has arrived already is not late, whatever the event loop gets to first.
    core.pollNow()
    if (reader.pulls.has(pull)) pull.reject(timedOut('The read', timeout))
  }
  const stopTimer = after(timeout, expire, core.referenced)
  const stopListening = onAbort(signal, pull.reject)
  reader.pulls.add(pull)
  reader.poke()
  return pull
}

/** The next datagram. Without a timeout, here or on the connection, it waits for ever. */
export function read(core: Core, options: ReadOptions | undefined): Promise<Datagram> {
  return new Promise((resolve, reject) => {
    const { timeout = core.readTimeout ?? Infinity, signal } = checkOptions(options)
    checkTime(timeout, 'timeout')
    checkReadable(core, checkSignal(signal))
    const datagram = core.reader.nextAtOnce()
    if (datagram) resolve(datagram)
    else wait(core, { wantsBatch: false, resolve: resolve as Pull['resolve'], reject }, timeout, signal)
  })
}

const SETTLED = Promise.resolve()
const DONE = Object.freeze({ done: true, value: undefined })

/** Ends when the connection closes, and throws the cause if there is one. Leaving it does not close the connection. */
export class PullIterator<T> implements AsyncIterableIterator<T> {
  readonly #core: Core
  readonly #wantsBatch: boolean
  readonly #signal: AbortSignal | undefined
  readonly #waiting = new Set<Pull>()
  #state: 'new' | 'open' | 'ended' = 'new'
  readonly #loans: Loan[] = []
  #yieldPace: (() => void) | undefined

  constructor(core: Core, wantsBatch: boolean, options?: WaitOptions) {
    this.#core = core
    this.#wantsBatch = wantsBatch
    this.#signal = checkSignal(checkOptions(options).signal)
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#wantsBatch) this.#endLoans()
    if (this.#state === 'open' && !this.#core.blocking && !this.#signal?.aborted) {
      const value = this.#wantsBatch ? this.#core.reader.batchAtOnce() : this.#core.reader.nextAtOnce()
      // Not before the caller has it, or a second call that does not await this one would end the loan.
      if (value instanceof Loan) SETTLED.then(() => this.#hold(value))
      if (value) return Promise.resolve({ done: false, value: value as T })
    }
    return this.#state === 'ended' ? Promise.resolve(DONE) : this.#wait().catch((error) => this.#stop(error))
  }

  return(): Promise<IteratorResult<T>> {
    this.#end()
    return Promise.resolve(DONE)
  }

  #wait(): Promise<IteratorResult<T>> {
    return new Promise((resolve, reject) => {
      checkReadable(this.#core, this.#signal)
      if (this.#state === 'new') this.#open()
      const deliver = (value: Datagram | Loan): void => {
        this.#waiting.delete(pull)
        if (value instanceof Loan) this.#loans.push(value)
        resolve({ done: false, value: value as T })
      }
      const pull = wait(this.#core, { wantsBatch: this.#wantsBatch, resolve: deliver, reject }, Infinity, this.#signal)
      this.#waiting.add(pull)
    })
  }

  /** An abort lets the listeners go on at once, even if `next` is never called again to throw it. */
  #open(): void {
    const { reader } = this.#core
    const yieldPace = (): void => {
      this.#yieldPace = undefined
      stopListening()
      reader.iterators--
      reader.poke()
    }
    const stopListening = onAbort(this.#signal, yieldPace)
    this.#yieldPace = yieldPace
    this.#state = 'open'
    reader.iterators++
  }

  #stop(error: Error): IteratorResult<T> {
    if (this.#state === 'ended') return DONE
    this.#end()
    const { isOpen, cause } = this.#core.lifecycle
    if (isOpen || this.#signal?.aborted) throw error
    if (cause) throw cause
    return DONE
  }

  #end(): void {
    this.#yieldPace?.()
    this.#state = 'ended'
    this.#endLoans()
    for (const pull of this.#waiting) pull.reject(connectionClosed())
    this.#waiting.clear()
  }

  #hold(loan: Loan): void {
    this.#loans.push(loan)
    if (this.#state === 'ended') this.#endLoans()
  }

  #endLoans(): void {
    for (const loan of this.#loans.splice(0)) endLoan(loan)
  }
}

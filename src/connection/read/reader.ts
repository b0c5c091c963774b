/**
 * Hands the backlog to whoever reads.
 *
 * Listeners and the processor see every datagram that is delivered. Pulls (`read` and the iterators) share the
 * datagrams out, in the order in which they asked. While an iterator is open it sets the pace for all.
 */

import { fromNative } from '../../native/errors.js'
import { now, rethrow } from '../../scheduler.js'
import type { Core } from '../core.js'
import type { Processor } from '../model/processors.js'
import { READABLE } from '../socket.js'
import type { Datagram } from '../types.js'
import { endLoan, Loan, lendAgain } from './batch.js'
import { Page, type Taker } from './page.js'

/** How long one connection delivers before others get a turn, in milliseconds. */
const TURN = 1
/** The clock is read once in this many single datagrams: a power of two. */
const CLOCK_EVERY = 8

/** One call that waits for a datagram, or for a batch. */
export interface Pull {
  readonly wantsBatch: boolean
  resolve(value: Datagram | Loan): void
  reject(error: Error): void
}

/** The reading half of a connection. */
export class Reader {
  readonly #core: Core
  readonly pulls = new Set<Pull>()
  delivered = 0
  paused = false
  /** The iterators that have begun and not ended. */
  iterators = 0
  /** False if batches go to code of ours that copies from them later, and never to a program. */
  lendsOut = true
  #take: Taker | undefined
  #page: Page | undefined
  #next = 0
  /** The backlog may have more than `#page`. If not, a signal or the alarm will tell. */
  #more = false
  #deadline = 0
  #messageListeners = false
  #batchListeners = false
  /** Who is to get the next datagram has to be worked out again. */
  #poked = false

  constructor(core: Core) {
    this.#core = core
  }

  /** Whether anything would notice a datagram. */
  get isWanted(): boolean {
    return this.pulls.size > 0 || this.#isObserved()
  }

  /** Call when there may be a new reason to deliver, or one fewer. */
  poke(): void {
    const { connection, socket } = this.#core
    this.#poked = true
    this.#messageListeners = connection.listenerCount('message') > 0
    this.#batchListeners = connection.listenerCount('batch') > 0
    if (this.#page || this.#more) socket.port.post(READABLE)
    this.#core.refresh()
  }

  /** Delivers for a bounded time, and asks for another turn if that was not enough. */
  turn(): void {
    this.#more = true
    this.#core.monitor.ready('READ')
    this.#deadline = now() + TURN
    const hadPulls = this.pulls.size > 0
    while (this.#step()) {
      if (this.#page === undefined && !this.#more) break
      if (now() > this.#deadline) {
        this.#core.socket.port.post(READABLE)
        break
      }
    }
    if (hadPulls) this.#core.refresh()
  }

  /** The next datagram, if it is at hand and nobody else has to be told. Saves a pull most of its turns. */
  nextAtOnce(): Datagram | undefined {
    const page = this.#page
    if (page === undefined || !this.#isUncontested() || this.#isOverdue()) return undefined
    return this.#keepNext(page)
  }

  /** The next batch, on the same terms. */
  batchAtOnce(): Loan | undefined {
    if (!this.#more || !this.#isUncontested() || now() > this.#deadline) return undefined
    try {
      // A probe that is told of the page may change anything.
      const page = this.#page ?? (this.#core.monitor.config.hasProbes() ? undefined : this.#takePage(true))
      return page && this.#lendRest(page)
    } catch (failure) {
      this.#core.lifecycle.fail(fromNative(failure, 'a read'))
      return undefined
    }
  }

  /** For a blocking read: what is in the backlog, or else what the socket gets within `wait`, if that is given. */
  takeNow(wantsBatch: boolean, wait?: number): Datagram | Loan | undefined {
    const page = this.#page ?? this.#takePage(wantsBatch, wait)
    if (page === undefined) return undefined
    return wantsBatch ? this.#lendRest(page) : this.#keepNext(page)
  }

  closed(error: Error): void {
    this.#page?.release()
    this.#page = undefined
    this.#more = false
    for (const pull of this.pulls) pull.reject(error)
    this.pulls.clear()
  }

  /** Delivers something if it can, and says whether it did. */
  #step(): boolean {
    const core = this.#core
    const processor = core.processing.obtain('READ')
    if (!this.#isDemanded(processor)) return false
    const page = this.#page ?? (this.#more ? this.#takePage(!this.#goesSingly()) : undefined)
    // Taking a page tells the probes, which may have changed anything.
    if (page === undefined) return this.#more
    if (page !== this.#page || !this.#isDemanded(processor)) return false
    if (this.pulls.size > 0 || processor !== null || (this.#batchListeners && this.#messageListeners)) {
      this.#deliver(page, processor)
    } else if (this.#batchListeners) {
      this.#emitBatch(this.#lendRest(page))
    } else {
      this.#emitMessages(page)
    }
    return true
  }

  #isDemanded(processor: Processor | null): boolean {
    const core = this.#core
    if (this.paused || core.blocking || !core.lifecycle.isOpen) return false
    if (this.pulls.size > 0) return true
    if (this.iterators > 0 || core.processing.standalone) return false
    return this.#messageListeners || this.#batchListeners || processor !== null
  }

  /** A `'message'` listener, like a pull for one datagram, makes a step a single datagram. */
  #goesSingly(): boolean {
    return this.#messageListeners || (this.pulls.size > 0 && !this.#firstPull()?.wantsBatch)
  }

  #firstPull(): Pull | undefined {
    return this.pulls.values().next().value
  }

  #isUncontested(): boolean {
    return !this.paused && this.pulls.size === 0 && !this.#isObserved()
  }

  #isObserved(): boolean {
    return this.#messageListeners || this.#batchListeners || this.#core.processing.isInUse
  }

  #isOverdue(): boolean {
    return (this.delivered & (CLOCK_EVERY - 1)) === 0 && now() > this.#deadline
  }

  #takePage(asBatch: boolean, wait = -1): Page | undefined {
    const { socket, monitor } = this.#core
    this.#take ??= socket.native.taker()
    // A probe may hold up delivery, and leave the datagrams waiting in the page.
    const page = Page.take(this.#take, wait, asBatch && this.lendsOut && !monitor.config.hasProbes())
    this.#next = 0
    this.#more = page.delay === 0
    if (page.delay > 0) socket.port.postAfter(READABLE, page.delay)
    if (page.length === 0) {
      page.release()
      return undefined
    }
    this.#page = page
    monitor.read(page)
    return this.#page
  }

  #emitBatch(loan: Loan): void {
    const { connection, lifecycle } = this.#core
    try {
      if (lifecycle.isOpen) connection.emit('batch', loan)
    } catch (error) {
      this.#interrupt(error)
    }
    endLoan(loan)
  }

  /** One at a time, so that whatever a listener does, the datagrams after its own stay in the backlog. */
  #emitMessages(page: Page): void {
    const { connection } = this.#core
    this.#poked = this.#core.processing.isInUse
    try {
      do {
        const datagram = this.#keepNext(page)
        connection.emit('message', datagram.data, datagram)
      } while (this.#page === page && !this.#poked && !this.#isOverdue())
    } catch (error) {
      this.#interrupt(error)
    }
  }

  /** The general case. */
  #deliver(page: Page, processor: Processor | null): void {
    const { connection, lifecycle } = this.#core
    const pull = this.#firstPull()
    const excerpt = this.#goesSingly() ? page.excerpt(this.#next) : undefined
    const copy = excerpt && this.#keepNext(page)
    const loan = excerpt ? new Loan(excerpt, 0, 1) : this.#lendRest(page)
    if (pull) {
      this.pulls.delete(pull)
      if (copy === undefined || pull.wantsBatch) pull.resolve(lendAgain(loan))
      // A listener may change the one that it is given, before the caller has seen it.
      else pull.resolve(this.#messageListeners ? loan.datagram(0) : copy)
    }
    try {
      processor?.(connection, 'READ', loan)
    } catch (error) {
      this.#interrupt(error)
    }
    this.#emitBatch(loan)
    try {
      if (copy && lifecycle.isOpen) connection.emit('message', copy.data, copy)
    } catch (error) {
      this.#interrupt(error)
    }
  }

  /** Ends the turn, so that a listener's exception surfaces before much more is delivered. */
  #interrupt(error: unknown): void {
    this.#deadline = 0
    rethrow(error)
  }

  #keepNext(page: Page): Datagram {
    const datagram = page.keep(this.#next)
    this.#advance(page, 1)
    return datagram
  }

  #lendRest(page: Page): Loan {
    const count = page.length - this.#next
    const loan = new Loan(page, this.#next, count)
    this.#advance(page, count)
    return loan
  }

  #advance(page: Page, count: number): void {
    this.delivered += count
    this.#next += count
    if (this.#next < page.length) return
    this.#page = undefined
    page.release()
  }
}

/** Reads that block the calling thread, which then reads the socket itself. */

import { invalidState, timedOut } from '../../errors.js'
import { pollInterfaces } from '../../host/monitor.js'
import { attempt } from '../../native/errors.js'
import { now } from '../../scheduler.js'
import { checkOptions, checkTime } from '../../validate.js'
import type { Core } from '../core.js'
import { DEFAULT_TIMEOUT, Deadline } from '../deadline.js'
import type { Datagram } from '../types.js'
import { endLoan, Loan } from './batch.js'

const SUBJECT = 'a blocking read'
/** How often reads that find datagrams look for changes to links, in milliseconds. */
const LINK_INTERVAL = 50

/** Serves `readSync` and `readBatchSync`. A batch is lent until the next of either. */
export class BlockingReader {
  readonly #core: Core
  #loan: Loan | undefined
  #nextPoll = 0

  constructor(core: Core) {
    this.#core = core
  }

  read(wantsBatch: boolean, options: { timeout?: number } | undefined): Datagram | Loan {
    const core = this.#core
    const { timeout = core.readTimeout ?? DEFAULT_TIMEOUT } = checkOptions(options)
    const deadline = new Deadline(checkTime(timeout, 'timeout'))
    if (now() > this.#nextPoll) this.#pollLinks()
    if (this.#loan) endLoan(this.#loan)
    let found = this.#take(wantsBatch)
    while (found === undefined) {
      // Listeners are told here, where the thread would only be waiting.
      core.accounts.pollLoss()
      found = this.#take(wantsBatch, deadline.slice())
      if (found) break
      this.#pollLinks()
      if (deadline.hasPassed()) throw timedOut('The read', timeout)
    }
    return found
  }

  /** The event loop may never turn, and a link that has been made anew needs its memberships back. */
  #pollLinks(): void {
    this.#nextPoll = now() + LINK_INTERVAL
    this.#check()
    pollInterfaces()
    this.#check()
  }

  #take(wantsBatch: boolean, wait?: number): Datagram | Loan | undefined {
    this.#check()
    const found = attempt(SUBJECT, () => this.#core.reader.takeNow(wantsBatch, wait))
    if (found instanceof Loan) this.#loan = found
    return found
  }

  #check(): void {
    const { lifecycle, blocking, reader } = this.#core
    lifecycle.checkOpen()
    if (!blocking) throw invalidState('A synchronous read needs blocking mode; call configureBlocking(true) first')
    if (reader.paused) throw invalidState('Reading is paused, so a blocking read could never end; call resume() first')
  }
}

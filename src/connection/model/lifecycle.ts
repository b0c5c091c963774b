/** Opening and closing, and who is told in which order. */

import { type CodedError, connectionClosed, timedOut } from '../../errors.js'
import { after, type Cancel } from '../../scheduler.js'
import { checkFunction } from '../../validate.js'
import type { Core } from '../core.js'
import { pace } from '../write/pace.js'

/** Who closed a connection. UDP has no close on the wire, so it is always `LOCALLY`. */
export type CloseType = 'LOCALLY' | 'REMOTELY'
/** The values of `CloseType`, under Grizzly's names. */
export const CloseType = Object.freeze({ LOCALLY: 'LOCALLY', REMOTELY: 'REMOTELY' })

/** Called once, as the connection closes. An exception from it goes to the error probes. */
export type CloseListener = (type: CloseType, cause: Error | undefined) => void

/** @internal Whether a connection is open, closing or closed, and the steps between. */
export class Lifecycle {
  readonly #core: Core
  /** True until the socket has closed, also while the last writes go out. */
  isOpen = true
  acceptsWrites = true
  cause: Error | undefined
  readonly #listeners: CloseListener[] = []
  #closed: Promise<void> | undefined
  #resolveClosed: (() => void) | undefined
  #cancelTimer: Cancel | undefined

  constructor(core: Core) {
    this.#core = core
  }

  checkOpen(): void {
    if (!this.isOpen) throw connectionClosed(this.cause)
  }

  checkWritable(): void {
    if (!this.acceptsWrites) throw connectionClosed(this.cause)
  }

  opened(): void {
    this.#core.monitor.bound()
    if (this.#core.socket.peer) this.connected()
  }

  connected(): void {
    this.#core.monitor.connected()
    this.#core.processing.fire('CONNECTED')
  }

  addListener(listener: CloseListener): void {
    checkFunction(listener, 'listener')
    if (this.isOpen) this.#listeners.push(listener)
    else this.#tell(listener)
  }

  removeListener(listener: CloseListener): boolean {
    const index = this.#listeners.indexOf(checkFunction(listener, 'listener'))
    if (index !== -1) this.#listeners.splice(index, 1)
    return index !== -1
  }

  /** Resolves after the `'close'` event. The writer terminates the connection when its queue has drained. */
  close(): Promise<void> {
    const { writer, writeTimeout } = this.#core
    if (!writer.isBusy) {
      this.terminate()
    } else if (this.acceptsWrites) {
      this.acceptsWrites = false
      this.#cancelTimer = after(writeTimeout, () => this.terminate(timedOut('Sending the last writes', writeTimeout)))
      writer.room.fail(connectionClosed())
      writer.drain.setEnabled(true)
    }
    return this.#whenClosed()
  }

  terminate(cause?: Error): void {
    if (!this.isOpen) return
    const { reader, writer, memberships, accounts, socket, processing, monitor } = this.#core
    this.isOpen = this.acceptsWrites = false
    this.cause = cause
    this.#cancelTimer?.()
    // None of the caller's code runs until the parts are consistent and the port is free.
    const error = connectionClosed(cause)
    writer.closed(error)
    reader.closed(error)
    memberships.closed()
    accounts.settle()
    socket.close()

    monitor.release()
    accounts.reportFinalLoss()
    processing.fire('CLOSED')
    for (const listener of this.#listeners.splice(0)) this.#tell(listener)
    monitor.closed(cause)
    this.#whenClosed()
    // After the writes have settled, and late enough for a listener added just after the call.
    pace().then(() => {
      this.#core.emit('close', 'LOCALLY', cause)
      this.#resolveClosed?.()
    })
  }

  /** The native side has broken down. */
  fail(error: CodedError): void {
    this.#core.monitor.error(error)
    this.terminate(error)
    this.#core.emit('error', error)
  }

  #whenClosed(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#resolveClosed = resolve
    })
    return this.#closed
  }

  #tell(listener: CloseListener): void {
    this.#core.call(() => {
      try {
        listener('LOCALLY', this.cause)
      } catch (error) {
        this.#core.monitor.error(error as Error)
      }
    })
  }
}

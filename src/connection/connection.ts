/** A connection's public methods for its state, modes and settings. Each calls one of its parts. */

import { onAbort, type WaitOptions } from '../abort.js'
import { Source } from '../delivery/source.js'
import { aborted } from '../errors.js'
import { checkBoolean, checkError, checkNumber, checkOptions, checkSignal } from '../validate.js'
import type { Parts } from './assemble.js'
import { AttributeHolder } from './grizzly/attributes.js'
import { simulateEvent, switchEvent } from './grizzly/io-events.js'
import type { ProbeList } from './grizzly/probes.js'
import {
  checkEvent,
  checkHandler,
  type IOEvent,
  type ProcessorFor,
  type ProcessorSelectorFor,
} from './grizzly/processors.js'
import type { IoThread, Transport } from './grizzly/transport.js'
import type { CloseListener } from './lifecycle.js'
import { DEFAULT_TIMEOUT } from './send/flusher.js'

/** What waits in one direction. */
export interface QueueState {
  /** The number of calls that have not settled. */
  length: number
  /** The bytes that they hold. */
  bytes: number
}

/** @internal Gives a new connection its parts, which cannot be made before it. */
export let setParts: <C extends object, Events extends Record<keyof Events, unknown[]>>(
  connection: Connection<C, Events>,
  parts: Parts<C>,
) => void

/** The half of `UdpConnection` that Grizzly's `NIOConnection` has. `C` is `UdpConnection`. */
export abstract class Connection<
  C extends object,
  Events extends Record<keyof Events, unknown[]>,
> extends Source<Events> {
  #parts!: Parts<C>
  #attributes: AttributeHolder | undefined

  static {
    setParts = (connection, parts) => {
      connection.#parts = parts
    }
  }

  /** True until the socket has closed, also while `close` sends the last writes. */
  isOpen(): boolean {
    return this.#parts.state.isOpen
  }

  /** Sends what is queued, for at most the write timeout, then closes. Aborting `signal` terminates at once. */
  async close(options?: WaitOptions): Promise<void> {
    const { lifecycle } = this.#parts
    const signal = checkSignal(checkOptions(options).signal)
    if (signal?.aborted) lifecycle.terminate(aborted(signal))
    return lifecycle.close().finally(onAbort(signal, (error) => lifecycle.terminate(error)))
  }

  /** As `close`, without the promise. */
  closeSilently(): void {
    this.#parts.lifecycle.close()
  }

  /** Closes now. Pending reads and writes reject, and iterators throw `cause` if there is one. */
  terminate(cause?: Error): void {
    this.#parts.lifecycle.terminate(cause === undefined ? undefined : checkError(cause, 'cause'))
  }

  /** Unlike a `'close'` listener, this one runs within the close, or at once if that is past. */
  addCloseListener(listener: CloseListener): void {
    this.#parts.lifecycle.addListener(listener)
  }

  /** Says whether it was there. */
  removeCloseListener(listener: CloseListener): boolean {
    return this.#parts.lifecycle.removeListener(listener)
  }

  /** Lets the open connection keep the process alive, as it does at first. */
  ref(): this {
    this.#parts.setReferenced(true)
    return this
  }

  /** Lets the process exit while the connection is open, once its queued writes have gone. */
  unref(): this {
    this.#parts.setReferenced(false)
    return this
  }

  /** The timeout of blocking reads: 30 s at first. Once set, it is also that of `read`. */
  getReadTimeout(): number {
    return this.#parts.delivery.readTimeout ?? DEFAULT_TIMEOUT
  }

  /** Sets it, in milliseconds. As in Grizzly, 0 or less means for ever. */
  setReadTimeout(timeout: number): void {
    this.#parts.delivery.readTimeout = checkTimeout(timeout)
  }

  /** How long a blocking write, a write queue in which nothing moves, or `close` may take: 30 s at first. */
  getWriteTimeout(): number {
    return this.#parts.writer.flusher.timeout
  }

  /** Sets it, in milliseconds, for waits that have not begun. 0 or less means for ever. */
  setWriteTimeout(timeout: number): void {
    this.#parts.writer.flusher.timeout = checkTimeout(timeout)
  }

  /** The kernel's receive buffer, as granted. */
  getReadBufferSize(): number {
    return this.#parts.options.get('receiveBufferSize') as number
  }

  /** Grows it. As in Grizzly, a smaller size is ignored; `setOption` can shrink it. */
  setReadBufferSize(size: number): void {
    this.#parts.options.grow('receiveBufferSize', size)
  }

  /** The kernel's send buffer, as granted. */
  getWriteBufferSize(): number {
    return this.#parts.options.get('sendBufferSize') as number
  }

  /** Grows it. As in Grizzly, a smaller size is ignored; `setOption` can shrink it. */
  setWriteBufferSize(size: number): void {
    this.#parts.options.grow('sendBufferSize', size)
  }

  /** The bound of the write queue in bytes, or `Infinity`. */
  getMaxAsyncWriteQueueSize(): number {
    return this.#parts.writer.queue.limit
  }

  /** Sets it. Also takes `AUTO_SIZE` and `UNLIMITED_SIZE`. */
  setMaxAsyncWriteQueueSize(bytes: number): void {
    this.#parts.writer.setLimit(bytes, 'bytes')
  }

  /** Whether a write is sent within its call when the queue is empty. */
  isAllowDirectWrite(): boolean {
    return this.#parts.writer.direct
  }

  /** With false, every write is queued, and those of one turn are sent together. */
  setAllowDirectWrite(allow: boolean): void {
    this.#parts.writer.direct = checkBoolean(allow, 'allow')
  }

  /** The reads that are waiting for a datagram. */
  getAsyncReadQueue(): QueueState {
    return { length: this.#parts.delivery.pulls.size, bytes: 0 }
  }

  /** The writes that are waiting to be sent. */
  getAsyncWriteQueue(): QueueState {
    const { length, bytes } = this.#parts.writer.queue
    return { length, bytes }
  }

  /** In blocking mode the calling thread reads and writes the socket itself, with `readSync` and its kin. */
  configureBlocking(blocking: boolean): void {
    this.#parts.blocking.configure(blocking)
  }

  /** Whether it is in blocking mode. */
  isBlocking(): boolean {
    return this.#parts.blocking.isOn
  }

  /** In standalone mode datagrams wait until they are pulled. A change of mode clears the processor and selector. */
  configureStandalone(standalone: boolean): void {
    this.#parts.processors.setStandalone(standalone)
    this.#parts.delivery.update()
  }

  /** Whether it is in standalone mode. */
  isStandalone(): boolean {
    return this.#parts.processors.standalone
  }

  /** Resumes delivery (`READ`) or sending (`WRITE`). Other events are always enabled. */
  enableIOEvent(event: IOEvent): void {
    switchEvent(this.#parts, event, true)
  }

  /** Lets datagrams wait in the backlog (`READ`), or writes in the queue (`WRITE`). */
  disableIOEvent(event: IOEvent): void {
    switchEvent(this.#parts, event, false)
  }

  /** Acts, in a later turn, as if the socket had become ready for `READ` or `WRITE`. */
  simulateIOEvent(event: IOEvent): void {
    simulateEvent(this.#parts.socket, event)
  }

  /** Stops delivery: `disableIOEvent('READ')`. */
  override pause(): this {
    this.disableIOEvent('READ')
    return this
  }

  /** Resumes delivery: `enableIOEvent('READ')`. */
  override resume(): this {
    this.enableIOEvent('READ')
    return this
  }

  /** Its own processor. */
  getProcessor(): ProcessorFor<C> | null {
    return this.#parts.processors.processor
  }

  /** Sets its own processor. One that takes `READ` reads, as a `'batch'` listener does. */
  setProcessor(processor: ProcessorFor<C> | null): void {
    this.#parts.processors.processor = checkHandler(processor, 'processor')
    this.#parts.delivery.update()
  }

  /** Its own processor selector. */
  getProcessorSelector(): ProcessorSelectorFor<C> | null {
    return this.#parts.processors.selector
  }

  /** Sets the selector that is asked when its processor is missing or not interested. */
  setProcessorSelector(selector: ProcessorSelectorFor<C> | null): void {
    this.#parts.processors.selector = checkHandler(selector, 'selector')
    this.#parts.delivery.update()
  }

  /** Its processor if interested, else its selector's choice. If it has neither, the same of its transport. */
  obtainProcessor(event: IOEvent): ProcessorFor<C> | null {
    return this.#parts.processors.lookUp(checkEvent(event))
  }

  /** What `processor` keeps for this connection, made by `factory` the first time. */
  obtainProcessorState<T>(processor: ProcessorFor<C>, factory: () => T): T {
    return this.#parts.processors.state(processor, factory)
  }

  /** Its attributes. `Attribute` gives them types. */
  getAttributes(): AttributeHolder {
    this.#attributes ??= new AttributeHolder()
    return this.#attributes
  }

  /** Its probes, which start as a copy of its transport's. */
  getMonitoringConfig(): ProbeList<C> {
    return this.#parts.monitor.config
  }

  /** Tells the probes and the diagnostics channel of an error, and nobody else. */
  notifyConnectionError(error: Error): void {
    this.#parts.monitor.error(checkError(error, 'error'))
  }

  /** The transport of the I/O thread that it is, or last was, attached to. */
  getTransport(): Transport<C> {
    return this.#parts.attachment.transport
  }

  /** The I/O thread that serves it, or null. */
  getSelectorRunner(): IoThread<C> | null {
    return this.#parts.attachment.thread
  }

  /** Moves it to an I/O thread of any transport, losing and reordering nothing. */
  attachToSelectorRunner(runner: IoThread<C>): void {
    this.#parts.state.checkOpen()
    this.#parts.attachment.attach(runner)
    this.#parts.delivery.update()
  }

  /** Takes it off its I/O thread. Until it is attached again, datagrams wait in the kernel's buffer. */
  detachSelectorRunner(): void {
    if (this.isOpen()) this.#parts.attachment.detach()
  }

  /** Which I/O events are enabled, or null while it has no I/O thread. */
  getSelectionKey(): { read: boolean; write: boolean } | null {
    const { attachment, delivery, writer } = this.#parts
    return attachment.thread && { read: !delivery.paused, write: writer.flusher.isEnabled }
  }

  /** The connection itself, which has the socket's options and memberships. */
  getChannel(): this {
    return this
  }
}

function checkTimeout(value: unknown): number {
  const timeout = checkNumber(value, 'timeout', -Infinity, Infinity)
  return timeout > 0 ? timeout : Infinity
}

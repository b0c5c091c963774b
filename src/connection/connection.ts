/** The front for what Grizzly's `NIOConnection` has: state, modes and settings. The work is in the parts of `Core`. */

import { EventEmitter } from 'node:events'
import { onAbort } from '../abort.js'
import { aborted } from '../errors.js'
import { checkBoolean, checkError, checkNumber, checkOptions, checkSignal } from '../validate.js'
import type { Core } from './core.js'
import { DEFAULT_TIMEOUT } from './deadline.js'
import { AttributeHolder } from './model/attributes.js'
import { setBlocking, simulateEvent, switchEvent } from './model/io-events.js'
import type { CloseListener } from './model/lifecycle.js'
import type { MonitoringConfig } from './model/probes.js'
import { checkEvent, checkHandler, type IOEvent, type Processor, type ProcessorSelector } from './model/processors.js'
import type { SelectorRunner, UdpTransport } from './transport.js'
import type { ConnectionEvents, QueueState, WaitOptions } from './types.js'

/** The half of `UdpConnection` that is not about datagrams. */
export abstract class Connection extends EventEmitter<ConnectionEvents> implements AsyncDisposable {
  readonly #core: Core
  #attributes: AttributeHolder | undefined

  static {
    // 'newListener' would do, but removeAllListeners() removes its listeners too. `once` goes through these.
    for (const name of [
      'on',
      'addListener',
      'prependListener',
      'off',
      'removeListener',
      'removeAllListeners',
    ] as const) {
      const inherited = EventEmitter.prototype[name]
      const value = function (this: Connection, ...args: unknown[]): Connection {
        Reflect.apply(inherited, this, args)
        this.#core.reader.poke()
        return this
      }
      Object.defineProperty(Connection.prototype, name, { value, writable: true, configurable: true })
    }
  }

  /** Connections come from `UdpConnection.open` and `subscribe`. */
  protected constructor(core: unknown) {
    super()
    this.#core = core as Core
  }

  /** True until the socket has closed, also while `close` sends the last writes. */
  isOpen(): boolean {
    return this.#core.lifecycle.isOpen
  }

  /** Sends what is queued, for at most the write timeout, then closes. Aborting `signal` terminates at once. */
  async close(options?: WaitOptions): Promise<void> {
    const { lifecycle } = this.#core
    const signal = checkSignal(checkOptions(options).signal)
    if (signal?.aborted) lifecycle.terminate(aborted(signal))
    return lifecycle.close().finally(onAbort(signal, (error) => lifecycle.terminate(error)))
  }

  /** As `close`, without the promise. */
  closeSilently(): void {
    this.#core.lifecycle.close()
  }

  /** Closes now. Pending reads and writes reject, and iterators throw `cause` if there is one. */
  terminate(cause?: Error): void {
    this.#core.lifecycle.terminate(cause === undefined ? undefined : checkError(cause, 'cause'))
  }

  /** Closes it, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** Unlike a `'close'` listener, this one runs within the close, or at once if that is past. */
  addCloseListener(listener: CloseListener): void {
    this.#core.lifecycle.addListener(listener)
  }

  /** Says whether it was there. */
  removeCloseListener(listener: CloseListener): boolean {
    return this.#core.lifecycle.removeListener(listener)
  }

  /** Lets the open connection keep the process alive, as it does at first. */
  ref(): this {
    this.#core.setReferenced(true)
    return this
  }

  /** Lets the process exit while the connection is open, once its queued writes have gone. */
  unref(): this {
    this.#core.setReferenced(false)
    return this
  }

  /** The timeout of blocking reads: 30 s at first. Once set, it is also that of `read`. */
  getReadTimeout(): number {
    return this.#core.readTimeout ?? DEFAULT_TIMEOUT
  }

  /** Sets it, in milliseconds. As in Grizzly, 0 or less means for ever. */
  setReadTimeout(timeout: number): void {
    this.#core.readTimeout = checkTimeout(timeout)
  }

  /** How long a blocking write, a write queue in which nothing moves, or `close` may take: 30 s at first. */
  getWriteTimeout(): number {
    return this.#core.writeTimeout
  }

  /** Sets it, in milliseconds, for waits that have not begun. 0 or less means for ever. */
  setWriteTimeout(timeout: number): void {
    this.#core.writeTimeout = checkTimeout(timeout)
  }

  /** The kernel's receive buffer, as granted. */
  getReadBufferSize(): number {
    return this.#core.settings.get('receiveBufferSize') as number
  }

  /** Grows it. As in Grizzly, a smaller size is ignored; `setOption` can shrink it. */
  setReadBufferSize(size: number): void {
    this.#core.settings.grow('receiveBufferSize', size)
  }

  /** The kernel's send buffer, as granted. */
  getWriteBufferSize(): number {
    return this.#core.settings.get('sendBufferSize') as number
  }

  /** Grows it. As in Grizzly, a smaller size is ignored; `setOption` can shrink it. */
  setWriteBufferSize(size: number): void {
    this.#core.settings.grow('sendBufferSize', size)
  }

  /** The bound of the write queue in bytes, or `Infinity`. */
  getMaxAsyncWriteQueueSize(): number {
    return this.#core.writer.queue.limit
  }

  /** Sets it. Also takes `AUTO_SIZE` and `UNLIMITED_SIZE`. */
  setMaxAsyncWriteQueueSize(bytes: number): void {
    this.#core.writer.setLimit(bytes, 'bytes')
  }

  /** Whether a write is sent within its call when the queue is empty. */
  isAllowDirectWrite(): boolean {
    return this.#core.writer.direct
  }

  /** With false, every write is queued, and those of one turn are sent together. */
  setAllowDirectWrite(allow: boolean): void {
    this.#core.writer.direct = checkBoolean(allow, 'allow')
  }

  /** The reads that are waiting for a datagram. */
  getAsyncReadQueue(): QueueState {
    return { length: this.#core.reader.pulls.size, bytes: 0 }
  }

  /** The writes that are waiting to be sent. */
  getAsyncWriteQueue(): QueueState {
    const { length, bytes } = this.#core.writer.queue
    return { length, bytes }
  }

  /** In blocking mode the calling thread reads and writes the socket itself, with `readSync` and its kin. */
  configureBlocking(blocking: boolean): void {
    setBlocking(this.#core, blocking)
  }

  /** Whether it is in blocking mode. */
  isBlocking(): boolean {
    return this.#core.blocking
  }

  /** In standalone mode datagrams wait until they are pulled. A change of mode clears the processor and selector. */
  configureStandalone(standalone: boolean): void {
    this.#core.processing.setStandalone(standalone)
  }

  /** Whether it is in standalone mode. */
  isStandalone(): boolean {
    return this.#core.processing.standalone
  }

  /** Resumes delivery (`READ`) or sending (`WRITE`). Other events are always enabled. */
  enableIOEvent(event: IOEvent): void {
    switchEvent(this.#core, event, true)
  }

  /** Lets datagrams wait in the backlog (`READ`), or writes in the queue (`WRITE`). */
  disableIOEvent(event: IOEvent): void {
    switchEvent(this.#core, event, false)
  }

  /** Acts, in a later turn, as if the socket had become ready for `READ` or `WRITE`. */
  simulateIOEvent(event: IOEvent): void {
    simulateEvent(this.#core, event)
  }

  /** Stops delivery: `disableIOEvent('READ')`. */
  pause(): this {
    this.disableIOEvent('READ')
    return this
  }

  /** Resumes delivery: `enableIOEvent('READ')`. */
  resume(): this {
    this.enableIOEvent('READ')
    return this
  }

  /** Its own processor. */
  getProcessor(): Processor | null {
    return this.#core.processing.processor
  }

  /** Sets its own processor. One that takes `READ` reads, as a `'batch'` listener does. */
  setProcessor(processor: Processor | null): void {
    this.#core.processing.processor = checkHandler(processor, 'processor')
    this.#core.reader.poke()
  }

  /** Its own processor selector. */
  getProcessorSelector(): ProcessorSelector | null {
    return this.#core.processing.selector
  }

  /** Sets the selector that is asked when its processor is missing or not interested. */
  setProcessorSelector(selector: ProcessorSelector | null): void {
    this.#core.processing.selector = checkHandler(selector, 'selector')
    this.#core.reader.poke()
  }

  /** Its processor if interested, else its selector's choice. If it has neither, the same of its transport. */
  obtainProcessor(event: IOEvent): Processor | null {
    return this.#core.processing.lookUp(checkEvent(event))
  }

  /** What `processor` keeps for this connection, made by `factory` the first time. */
  obtainProcessorState<T>(processor: Processor, factory: () => T): T {
    return this.#core.processing.state(processor, factory)
  }

  /** Its attributes. `Attribute` gives them types. */
  getAttributes(): AttributeHolder {
    this.#attributes ??= new AttributeHolder()
    return this.#attributes
  }

  /** Its probes, which start as a copy of its transport's. */
  getMonitoringConfig(): MonitoringConfig {
    return this.#core.monitor.config
  }

  /** Tells the probes and the diagnostics channel of an error, and nobody else. */
  notifyConnectionError(error: Error): void {
    this.#core.monitor.error(checkError(error, 'error'))
  }

  /** The transport of the I/O thread that it is, or last was, attached to. */
  getTransport(): UdpTransport {
    return this.#core.socket.transport
  }

  /** The I/O thread that serves it, or null. */
  getSelectorRunner(): SelectorRunner | null {
    return this.#core.socket.runner
  }

  /** Moves it to an I/O thread of any transport, losing and reordering nothing. */
  attachToSelectorRunner(runner: SelectorRunner): void {
    this.#core.lifecycle.checkOpen()
    this.#core.socket.attach(runner)
    this.#core.reader.poke()
  }

  /** Takes it off its I/O thread. Until it is attached again, datagrams wait in the kernel's buffer. */
  detachSelectorRunner(): void {
    if (this.isOpen()) this.#core.socket.detach()
  }

  /** Which I/O events are enabled, or null while it has no I/O thread. */
  getSelectionKey(): { read: boolean; write: boolean } | null {
    const { socket, reader, writer } = this.#core
    return socket.runner && { read: !reader.paused, write: writer.drain.isEnabled }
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

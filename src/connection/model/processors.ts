/** Grizzly's processors, and the I/O events that they are given. */

import { checkBoolean, checkFunction, checkOneOf } from '../../validate.js'
import type { Core } from '../core.js'
import type { DatagramBatch } from '../read/batch.js'
import type { UdpConnection } from '../udp-connection.js'

/** Datagrams have come; the socket has room again; it has been connected to a peer; it has closed. */
export type IOEvent = 'READ' | 'WRITE' | 'CONNECTED' | 'CLOSED'
/** The values of `IOEvent`, under Grizzly's names. */
export const IOEvent = Object.freeze({ READ: 'READ', WRITE: 'WRITE', CONNECTED: 'CONNECTED', CLOSED: 'CLOSED' })

/** Handles the I/O events of connections. One function can serve a whole transport. */
export interface Processor {
  /** `batch` is there for `READ`, and is lent until this returns. */
  (connection: UdpConnection, event: IOEvent, batch?: DatagramBatch): void
  /** Whether it wants an event. Without this it wants all. */
  isInterested?: (event: IOEvent) => boolean
}

/** Chooses the processor for an event, or null for none. */
export type ProcessorSelector = (event: IOEvent, connection: UdpConnection) => Processor | null

/** @internal Returns it, if it is one of `IOEvent`. */
export function checkEvent(value: unknown): IOEvent {
  return checkOneOf(value, 'event', Object.values(IOEvent))
}

/** @internal A function, or null for none. */
export function checkHandler<F>(value: F | null, name: string): F | null {
  return value === null ? null : checkFunction(value, name)
}

/** @internal Which processor a connection has, and its calls. */
export class Processing {
  readonly #core: Core
  processor: Processor | null = null
  selector: ProcessorSelector | null = null
  /** Only pulls are served. */
  standalone = false
  #states: WeakMap<Processor, unknown> | undefined

  constructor(core: Core) {
    this.#core = core
  }

  get isInUse(): boolean {
    if (this.standalone) return false
    const { transport } = this.#core.socket
    return (this.processor ?? this.selector ?? transport.getProcessor() ?? transport.getProcessorSelector()) !== null
  }

  /** As in Grizzly, leaving standalone mode goes back to the transport's processor. */
  setStandalone(standalone: unknown): void {
    if (checkBoolean(standalone, 'standalone') === this.standalone) return
    this.standalone = !this.standalone
    this.processor = this.selector = null
    this.#core.reader.poke()
  }

  /** The connection's processor if it is interested, else its selector's; the transport's only if it has neither. */
  lookUp(event: IOEvent): Processor | null {
    if (!this.isInUse) return null
    const { socket, connection } = this.#core
    const isOwn = this.processor !== null || this.selector !== null
    const processor = isOwn ? this.processor : socket.transport.getProcessor()
    if (processor && (processor.isInterested?.(event) ?? true)) return processor
    const selector = isOwn ? this.selector : socket.transport.getProcessorSelector()
    return checkHandler(selector?.(event, connection) ?? null, 'The result of a processor selector')
  }

  /** As `lookUp`, for an event that no caller is waiting on. */
  obtain(event: IOEvent): Processor | null {
    return this.isInUse ? (this.#core.call(() => this.lookUp(event)) ?? null) : null
  }

  fire(event: IOEvent): void {
    const processor = this.obtain(event)
    if (processor) this.#core.call(() => processor(this.#core.connection, event))
  }

  state<T>(processor: Processor, factory: () => T): T {
    checkFunction(processor, 'processor')
    checkFunction(factory, 'factory')
    this.#states ??= new WeakMap()
    if (!this.#states.has(processor)) this.#states.set(processor, factory())
    return this.#states.get(processor) as T
  }
}

/** Watching connections: Grizzly's probes, and `diagnostics_channel`. */

import { channel } from 'node:diagnostics_channel'
import { checkFunction, checkObject } from '../../validate.js'
import type { Core } from '../core.js'
import type { Page } from '../read/page.js'
import type { Loss } from '../types.js'
import type { UdpConnection } from '../udp-connection.js'
import { pace } from '../write/pace.js'
import type { IOEvent } from './processors.js'

/** Watches connections, without reading from them. Give only the methods that you need. */
export interface ConnectionProbe {
  /** The connection has opened. Only a probe of its transport is there in time. */
  onBindEvent?(connection: UdpConnection): void
  /** It has been connected to a peer. */
  onConnectEvent?(connection: UdpConnection): void
  /** A datagram has left the backlog, to be delivered. `data` is a copy. */
  onReadEvent?(connection: UdpConnection, data: Buffer, size: number): void
  /** The kernel has taken a datagram. */
  onWriteEvent?(connection: UdpConnection, data: Buffer, size: number): void
  /** A send has failed, or an error has come that belongs to no call. */
  onErrorEvent?(connection: UdpConnection, error: Error): void
  /** It has closed. */
  onCloseEvent?(connection: UdpConnection): void
  /** There may be datagrams to deliver, or room to send. */
  onIOEventReadyEvent?(connection: UdpConnection, event: IOEvent): void
  /** An event is being enabled. */
  onIOEventEnableEvent?(connection: UdpConnection, event: IOEvent): void
  /** An event is being disabled. */
  onIOEventDisableEvent?(connection: UdpConnection, event: IOEvent): void
}

const METHODS = [
  'onBindEvent',
  'onConnectEvent',
  'onReadEvent',
  'onWriteEvent',
  'onErrorEvent',
  'onCloseEvent',
  'onIOEventReadyEvent',
  'onIOEventEnableEvent',
  'onIOEventDisableEvent',
] as const

/** A list of probes, called in the order in which they were added. */
export class MonitoringConfig {
  #probes: readonly ConnectionProbe[] = []

  /** Adds those that are not there yet. */
  addProbes(...probes: ConnectionProbe[]): void {
    for (const probe of probes) {
      checkObject(probe, 'probe')
      for (const name of METHODS) if (probe[name] !== undefined) checkFunction(probe[name], `probe.${name}`)
    }
    this.#probes = [...new Set([...this.#probes, ...probes])]
  }

  /** Removes them, and says whether any was there. */
  removeProbes(...probes: ConnectionProbe[]): boolean {
    const before = this.#probes.length
    this.#probes = this.#probes.filter((probe) => !probes.includes(probe))
    return this.#probes.length < before
  }

  /** A copy of the list. */
  getProbes(): ConnectionProbe[] {
    return [...this.#probes]
  }

  /** Whether there is any. */
  hasProbes(): boolean {
    return this.#probes.length > 0
  }

  /** Removes all. */
  clearProbes(): void {
    this.#probes = []
  }
}

const channels = {
  open: channel('inetcast:connection:open'),
  connect: channel('inetcast:connection:connect'),
  loss: channel('inetcast:connection:loss'),
  error: channel('inetcast:connection:error'),
  close: channel('inetcast:connection:close'),
}

/** @internal Tells one connection's watchers. Without any, each call costs one test. */
export class Monitor {
  readonly #core: Core
  readonly config = new MonitoringConfig()
  #reportingError = false
  readonly #held: (() => void)[] = []

  constructor(core: Core) {
    this.#core = core
  }

  bound(): void {
    this.config.addProbes(...this.#core.socket.transport.getConnectionMonitoringConfig().getProbes())
    this.#tell((probe, connection) => probe.onBindEvent?.(connection))
    this.#publish('open')
  }

  connected(): void {
    this.#tell((probe, connection) => probe.onConnectEvent?.(connection))
    this.#publish('connect')
  }

  read(page: Page): void {
    if (!this.#has('onReadEvent')) return
    page.hold()
    for (let index = 0; index < page.length; index++) {
      const copy = Buffer.from(page.payload(index))
      this.#tell((probe, connection) => probe.onReadEvent?.(connection, copy, page.size(index)))
    }
    page.release()
  }

  /** Probes hear of a send after the call that made it, so that what they do cannot disturb the queue. */
  wrote(data: Uint8Array): void {
    if (!this.#has('onWriteEvent')) return
    const copy = Buffer.from(data)
    this.#later(() => this.#tell((probe, connection) => probe.onWriteEvent?.(connection, copy, copy.length)))
  }

  wroteSome(datagrams: Uint8Array[], first: number, count: number): void {
    if (this.config.hasProbes()) for (const data of datagrams.slice(first, first + count)) this.wrote(data)
  }

  sendFailed(error: Error): void {
    if (this.#has('onErrorEvent') || channels.error.hasSubscribers) this.#later(() => this.error(error))
  }

  /** Tells the probes what has been sent. The end of a blocking write and the close do so without waiting. */
  release(): void {
    if (this.#held.length > 0) for (const tell of this.#held.splice(0)) tell()
  }

  error(error: Error): void {
    if (this.#reportingError) return
    this.#reportingError = true
    this.#tell((probe, connection) => probe.onErrorEvent?.(connection, error))
    this.#publish('error', { error })
    this.#reportingError = false
  }

  loss(loss: Loss): void {
    this.#publish('loss', loss)
  }

  closed(cause: Error | undefined): void {
    this.#tell((probe, connection) => probe.onCloseEvent?.(connection))
    this.#publish('close', { cause })
  }

  ready(event: IOEvent): void {
    if (this.config.hasProbes()) this.#tell((probe, connection) => probe.onIOEventReadyEvent?.(connection, event))
  }

  switched(event: IOEvent, enabled: boolean): void {
    this.#tell((probe, connection) =>
      probe[enabled ? 'onIOEventEnableEvent' : 'onIOEventDisableEvent']?.(connection, event),
    )
  }

  #has(method: keyof ConnectionProbe): boolean {
    return this.config.hasProbes() && this.config.getProbes().some((probe) => probe[method])
  }

  #later(tell: () => void): void {
    // A thread in blocking mode may never run a promise's callbacks.
    if (this.#held.push(tell) === 1 && !this.#core.blocking) pace().then(() => this.release())
  }

  #tell(call: (probe: ConnectionProbe, connection: UdpConnection) => void): void {
    const core = this.#core
    for (const probe of this.config.getProbes()) core.call(() => call(probe, core.connection))
  }

  #publish(name: keyof typeof channels, details?: object): void {
    if (channels[name].hasSubscribers) channels[name].publish({ connection: this.#core.connection, ...details })
  }
}

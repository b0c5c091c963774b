/** The parts behind one `UdpConnection`, and what they share. */

import type { EventEmitter } from 'node:events'
import type { InterfaceChange } from '../interface/index.js'
import { fromNative } from '../native/errors.js'
import { AsyncScope, rethrow } from '../scheduler.js'
import { DEFAULT_TIMEOUT } from './deadline.js'
import { describeEndpoint } from './endpoint.js'
import { Memberships } from './membership/memberships.js'
import { Lifecycle } from './model/lifecycle.js'
import { Monitor } from './model/probes.js'
import { Processing } from './model/processors.js'
import { BlockingReader } from './read/blocking.js'
import { Reader } from './read/reader.js'
import { Settings } from './settings.js'
import { ERROR, LOSS, READABLE, type Socket, WRITABLE } from './socket.js'
import { Accounts } from './stats.js'
import type { ConnectionEvents } from './types.js'
import type { UdpConnection } from './udp-connection.js'
import { Writer } from './write/writer.js'

/** Each part holds this, and reaches the others through it. */
export class Core {
  /** Set by the connection's constructor. */
  connection!: UdpConnection
  readonly socket: Socket
  readonly lifecycle = new Lifecycle(this)
  readonly reader = new Reader(this)
  readonly blockingReader = new BlockingReader(this)
  readonly writer = new Writer(this)
  readonly memberships = new Memberships(this)
  readonly settings = new Settings(this)
  readonly accounts = new Accounts(this)
  readonly monitor = new Monitor(this)
  readonly processing = new Processing(this)
  /** Undefined until the caller sets one. */
  readTimeout: number | undefined
  writeTimeout = DEFAULT_TIMEOUT
  blocking = false
  referenced = true
  /** Listeners run in the context in which the connection was opened. */
  readonly #scope = new AsyncScope('inetcast.UdpConnection')

  constructor(socket: Socket) {
    this.socket = socket
  }

  notify(flags: number): void {
    this.#scope.runInAsyncScope(this.#handle, this, flags)
  }

  /** Delivers what has reached the socket by now, without waiting for the I/O thread to say so. */
  pollNow(): void {
    try {
      if (this.socket.runner) this.socket.native.readNow()
      this.notify(READABLE)
    } catch (failure) {
      this.lifecycle.fail(fromNative(failure, 'a read'))
    }
  }

  #handle(flags: number): void {
    if (flags & WRITABLE) this.writer.writable()
    if (flags & ERROR) this.#networkError()
    if (flags & LOSS) this.accounts.noticeLoss()
    if (flags & READABLE) this.reader.turn()
  }

  #networkError(): void {
    const { native, peer } = this.socket
    const failure = this.lifecycle.isOpen ? native.takeError() : null
    // An unconnected socket has many peers, and the absence of one is no news: it is only counted.
    if (failure !== null && peer) this.report(fromNative(failure, `an earlier datagram to ${describeEndpoint(peer)}`))
  }

  linkChanged(change: InterfaceChange): void {
    this.settings.linkChanged(change)
    this.memberships.linkChanged(change)
  }

  setReferenced(referenced: boolean): void {
    this.referenced = referenced
    this.refresh()
  }

  /** Call when any reason to keep the connection, or the process, alive has changed. */
  refresh(): void {
    if (!this.lifecycle.isOpen) return
    const writing = this.writer.isBusy
    this.socket.hold(writing || this.reader.isWanted ? this : undefined)
    this.socket.port.setReferenced(this.referenced || writing)
  }

  /** Call when the memberships or the multicast interface have changed. */
  refreshLinks(): void {
    if (this.lifecycle.isOpen) this.socket.followLinks(this.memberships.size > 0 || this.settings.namesLink)
  }

  /** Tells of an error that belongs to no call and leaves the connection working. */
  report(error: Error): void {
    this.monitor.error(error)
    if (this.connection.listenerCount('error') > 0) this.emit('error', error)
  }

  /** A listener's exception becomes an uncaught one, and leaves the connection as it was. */
  emit<E extends keyof ConnectionEvents>(event: E, ...args: ConnectionEvents[E]): void {
    this.call(() => (this.connection as EventEmitter).emit(event, ...args))
  }

  /** Runs the caller's code on the same terms. */
  call<T>(callback: () => T): T | undefined {
    try {
      return this.#scope.runInAsyncScope(callback)
    } catch (error) {
      rethrow(error)
      return undefined
    }
  }
}

/** The front for datagrams and memberships. The work is in the parts of `Core`. */

import type { Readable, Writable } from 'node:stream'
import type { ReadableStream, WritableStream } from 'node:stream/web'
import { inspect } from 'node:util'
import { toAddress } from '../address/coerce.js'
import type { AddressLike } from '../address/index.js'
import { invalidState, invalidValue } from '../errors.js'
import type { InterfaceLike } from '../interface/index.js'
import { checkInteger, checkObject, checkOptions } from '../validate.js'
import { Connection } from './connection.js'
import { Core } from './core.js'
import type { Finding } from './diagnose/finding.js'
import { diagnose } from './diagnose/index.js'
import { describeEndpoint } from './endpoint.js'
import type { MembershipKey } from './membership/key.js'
import { openCore, resolveOptions } from './open.js'
import { checkOptionNames } from './option-names.js'
import type { DatagramBatch } from './read/batch.js'
import { PullIterator, read } from './read/pull.js'
import {
  type ReadStreamOptions,
  toReadable,
  toReadableStream,
  toWritable,
  toWritableStream,
  type WriteStreamChunk,
} from './streams.js'
import type {
  ConnectionOptions,
  ConnectionStats,
  Datagram,
  Endpoint,
  ReadOptions,
  SocketAddress,
  SocketOptions,
  SocketOptionValues,
  WaitOptions,
  WriteOptions,
} from './types.js'
import { writeSync } from './write/blocking.js'
import { checkDestination } from './write/destination.js'

/** @internal Calls the private constructor. */
export let frontFor: (core: Core) => UdpConnection

/** A UDP socket that a native thread reads. Until something reads here, datagrams wait in a bounded backlog. */
export class UdpConnection extends Connection implements AsyncIterable<Datagram> {
  readonly #core: Core

  static {
    frontFor = (core) => new UdpConnection(core)
  }

  private constructor(core: unknown) {
    if (!(core instanceof Core)) throw invalidValue('A UdpConnection has no public constructor; use UdpConnection.open')
    super(core)
    this.#core = core
  }

  /** Binds a socket, and connects it if there is a `peer`. */
  static async open(options?: ConnectionOptions): Promise<UdpConnection> {
    const given = checkOptionNames(checkOptions(options), 'UdpConnection.open')
    return openCore(await resolveOptions(given), frontFor).connection
  }

  /**
   * Joins a group on a link, for any sender or for `source`. Sources add up, a repeated join returns the same key, and
   * one group on one link cannot be joined both ways.
   */
  join(group: AddressLike, netif: InterfaceLike, source?: AddressLike | null): MembershipKey {
    return this.#core.memberships.join(group, netif, source)
  }

  /** Drops the key of exactly that source, or the any-source key, if there is one. */
  drop(group: AddressLike, netif: InterfaceLike, source?: AddressLike | null): void {
    this.#core.memberships.drop(group, netif, source)
  }

  /** Drops every key of the group on the link. */
  dropAll(group: AddressLike, netif: InterfaceLike): void {
    this.#core.memberships.dropAll(group, netif)
  }

  /** Turns away one sender, if the group is joined on the link for any source. */
  block(group: AddressLike, netif: InterfaceLike, source: AddressLike): void {
    this.#core.memberships.setBlocked(group, netif, source, true)
  }

  /** Admits a sender again, if it is blocked. */
  unblock(group: AddressLike, netif: InterfaceLike, source: AddressLike): void {
    this.#core.memberships.setBlocked(group, netif, source, false)
  }

  /** The next datagram. Waits for ever, unless `timeout` is given or `setReadTimeout` has been called. */
  read(options?: ReadOptions): Promise<Datagram> {
    return read(this.#core, options)
  }

  /** Datagrams, until the connection closes. Leaving the loop leaves it open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Datagram> {
    return new PullIterator(this.#core, false)
  }

  /** Batches, each lent until the next is asked for or the loop ends. */
  batches(options?: WaitOptions): AsyncIterableIterator<DatagramBatch> {
    return new PullIterator(this.#core, true, options)
  }

  /** In blocking mode, the next datagram. */
  readSync(options?: { timeout?: number }): Datagram {
    return this.#core.blockingReader.read(false, options) as Datagram
  }

  /** In blocking mode, the next batch, lent until the next synchronous read. */
  readBatchSync(options?: { timeout?: number }): DatagramBatch {
    return this.#core.blockingReader.read(true, options) as DatagramBatch
  }

  /** Sends a datagram, and resolves when the kernel has it. The caller may reuse `data` as soon as this returns. */
  write(data: Uint8Array | string, to?: Endpoint, options?: WriteOptions): Promise<void> {
    return this.#core.writer.write(data, to, options)
  }

  /** As a `write` for each, in far fewer system calls. If some fail, the rest still go: see `BatchWriteError`. */
  writeBatch(datagrams: readonly Uint8Array[], to?: Endpoint, options?: WriteOptions): Promise<void> {
    return this.#core.writer.writeBatch(datagrams, to, options)
  }

  /** In blocking mode, sends a datagram and returns when the kernel has it. */
  writeSync(data: Uint8Array | string, to?: Endpoint, options?: { timeout?: number }): void {
    writeSync(this.#core, data, to, options)
  }

  /** Whether the queue would take a write of `size` bytes. Default: the size of the largest write so far. */
  canWrite(size?: number): boolean {
    return this.#core.writer.room.has(size)
  }

  /** Resolves when `canWrite(size)` is true. Callers are woken in the order in which they asked. */
  notifyCanWrite(options?: WaitOptions & { size?: number }): Promise<void> {
    return this.#core.writer.room.wait(options)
  }

  /** A Node stream of datagrams, in object mode. It ends with the connection; destroying it leaves that open. */
  toReadable(options?: ReadStreamOptions): Readable {
    return toReadable(this, options)
  }

  /** A Node stream that sends each chunk as one datagram: to `to`, else to the peer, else where the chunk says. */
  toWritable(to?: Endpoint): Writable {
    return toWritable(this, to)
  }

  /** As `toReadable`, as a Web stream of payloads. */
  toReadableStream(options: { payloads: true }): ReadableStream<Buffer>
  /** As `toReadable`, as a Web stream of records. */
  toReadableStream(options?: { payloads?: false }): ReadableStream<Datagram>
  /** As `toReadable`, as a Web stream. */
  toReadableStream(options?: ReadStreamOptions): ReadableStream<Datagram | Buffer>
  toReadableStream(options?: ReadStreamOptions): ReadableStream<Datagram | Buffer> {
    return toReadableStream(this, options)
  }

  /** As `toWritable`, as a Web stream. */
  toWritableStream(to?: Endpoint): WritableStream<WriteStreamChunk> {
    return toWritableStream(this, to)
  }

  /** The counters, exact for all that has reached the socket by now. After a close, the last reading. */
  stats(): ConnectionStats {
    return this.#core.accounts.stats()
  }

  /** Why traffic is missing or may go missing, the gravest first, each with its remedy. Sends and changes nothing. */
  diagnose(): Finding[] {
    return diagnose(this.#core)
  }

  /** Reads a socket option back from the kernel. */
  getOption<K extends keyof SocketOptions>(name: K): SocketOptions[K] {
    return this.#core.settings.get(name) as SocketOptions[K]
  }

  /** Sets a socket option. */
  setOption<K extends keyof SocketOptions>(name: K, value: SocketOptionValues[K]): this {
    this.#core.settings.set(name, value)
    return this
  }

  /** Sends to and hears from one peer only, from now on. Takes no host name. */
  connect(peer: Endpoint): void {
    const { address, port } = checkObject(peer, 'peer')
    const target = { address: toAddress(address, 'peer.address'), port: checkInteger(port, 'peer.port', 1, 65535) }
    this.#changePeer(checkDestination(target, this.#core.socket))
    this.#core.lifecycle.connected()
  }

  /** Undoes `connect`, if it is connected. The port stays the same. */
  disconnect(): void {
    if (this.isConnected()) this.#changePeer(null)
  }

  /** Whether it is open and has a peer. */
  isConnected(): boolean {
    return this.isOpen() && this.#core.socket.peer !== null
  }

  /** The address and port that it is, or was, bound to. */
  getLocalAddress(): SocketAddress {
    return { ...this.#core.socket.local }
  }

  /** Its peer, or null. */
  getPeerAddress(): SocketAddress | null {
    const { peer } = this.#core.socket
    return peer && { ...peer }
  }

  /** Such as `UdpConnection 0.0.0.0:5000`. */
  override toString(): string {
    const { local, peer } = this.#core.socket
    const ends = describeEndpoint(local) + (peer ? ` to ${describeEndpoint(peer)}` : '')
    return `UdpConnection ${ends}${this.isOpen() ? '' : ' (closed)'}`
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString()
  }

  #changePeer(peer: SocketAddress | null): void {
    const { lifecycle, writer, socket } = this.#core
    lifecycle.checkWritable()
    if (writer.isBusy) throw invalidState("Writes are queued for the present peer; wait for 'drain' before changing it")
    if (peer && socket.peer) socket.connect(null)
    socket.connect(peer)
  }
}

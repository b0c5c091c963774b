/**
 * All that a connection holds outside the JavaScript heap. It refers to its owner weakly unless told otherwise, so a
 * connection that is dropped with nothing waiting on it is collected, and its socket closed.
 */

import { onAbort } from '../abort.js'
import type { CodedError } from '../errors.js'
import type { InterfaceChange } from '../interface/index.js'
import { observeInterfaces } from '../interface/observe.js'
import { binding, type NativeConnection, type ReceiveCounters, type SocketConfig } from '../native/binding.js'
import { Port, type Recipient } from '../native/dispatcher.js'
import { attempt, fromNative, type Remedies } from '../native/errors.js'
import type { Cancel } from '../scheduler.js'
import type { Core } from './core.js'
import { decodeEndpoint, describeEndpoint, ENDPOINT_SIZE, encodeEndpoint } from './endpoint.js'
import { checkRunning, type Runner, runnerOf, type SelectorRunner, socketsOf, type UdpTransport } from './transport.js'
import type { SocketAddress } from './types.js'

/** The flags that the core raises, as `connection::flags` explains them. */
export const { READABLE, WRITABLE, LOSS, ERROR } = binding

const BIND_REMEDIES: Remedies = {
  EADDRINUSE: 'choose another port, or set reuseAddress on every socket that shares it',
  EADDRNOTAVAIL: "choose one of this host's addresses, or leave `address` out",
  EACCES: 'a port below 1024 needs privileges',
  EINVAL: 'a link-local address needs its zone, as in fe80::1%eth0',
  ENODEV: 'the zone must name one of the interfaces',
}

const abandoned = new FinalizationRegistry<Socket>((socket) => socket.close())

/** Bound when it is made, and read once it is attached. */
export class Socket implements Recipient {
  readonly native: NativeConnection
  readonly port: Port = new Port(this)
  readonly family: 4 | 6
  readonly ipv6Only: boolean
  local: SocketAddress
  peer: SocketAddress | null = null
  transport: UdpTransport
  runner: SelectorRunner | null = null
  /** Why changes to links go unheard, while they do. */
  watchFailure: Error | undefined
  #weak: WeakRef<Core> | undefined
  #strong: Core | undefined
  #stopFollowing: Cancel | undefined
  #stopListening: Cancel | undefined

  constructor(local: SocketAddress, config: SocketConfig, transport: UdpTransport) {
    this.family = config.ipv6 ? 6 : 4
    this.ipv6Only = config.ipv6Only
    this.transport = transport
    try {
      this.native = new binding.NativeConnection(this.port.signal, encodeEndpoint(local), config)
    } catch (failure) {
      this.port.close()
      throw fromNative(failure, describeEndpoint(local), BIND_REMEDIES)
    }
    try {
      this.local = this.#readLocal()
    } catch (error) {
      this.close()
      throw error
    }
  }

  get owner(): Core | undefined {
    return this.#strong ?? this.#weak?.deref()
  }

  adopt(owner: Core, signal: AbortSignal | undefined): void {
    this.#weak = new WeakRef(owner)
    abandoned.register(owner, this, this)
    this.#stopListening = onAbort(signal, (error) => this.owner?.lifecycle.terminate(error))
  }

  /** Keeps the owner from being collected, or with undefined stops doing so. */
  hold(owner: Core | undefined): void {
    this.#strong = owner
  }

  notify(flags: number): void {
    this.owner?.notify(flags)
  }

  fail(error: CodedError): void {
    this.owner?.lifecycle.fail(error)
  }

  /** Moves to an I/O thread, and to its transport. */
  attach(runner: SelectorRunner): void {
    const { reactor, transport, leases }: Runner = runnerOf(runner)
    checkRunning(transport)
    attempt('the I/O thread', () => this.native.attach(reactor, leases && this.port.useAlarm()))
    this.#leaveRunner()
    if (this.transport !== transport) socketsOf(this.transport).delete(this)
    socketsOf(transport).add(this)
    runnerOf(runner).load++
    this.transport = transport
    this.runner = runner
  }

  detach(): void {
    attempt('the I/O thread', () => this.native.detach())
    this.#leaveRunner()
  }

  /** With `exact`, reads what waits in the kernel first. */
  counters(exact: boolean): ReceiveCounters {
    return attempt('the counters', () => this.native.counters(exact))
  }

  connect(peer: SocketAddress | null): void {
    if (peer) attempt(describeEndpoint(peer), () => this.native.connect(encodeEndpoint(peer)))
    else attempt(describeEndpoint(this.local), () => this.native.disconnect())
    this.peer = peer
    this.local = this.#readLocal()
  }

  /** Says whether the owner is to hear of changes to links. Where a sandbox forbids that, all else works without. */
  followLinks(wanted: boolean): void {
    this.watchFailure = undefined
    if (!wanted) {
      this.#stopFollowing?.()
      this.#stopFollowing = undefined
      return
    }
    try {
      this.#stopFollowing ??= observeInterfaces(
        (change: InterfaceChange) => this.owner?.linkChanged(change),
        (error: Error) => {
          this.#stopFollowing = undefined
          this.watchFailure = error
          this.owner?.report(error)
        },
      )
    } catch (error) {
      this.watchFailure = error as Error
    }
  }

  close(): void {
    abandoned.unregister(this)
    this.#stopListening?.()
    this.followLinks(false)
    this.native.close()
    this.port.close()
    this.#leaveRunner()
    socketsOf(this.transport).delete(this)
  }

  #leaveRunner(): void {
    if (this.runner) runnerOf(this.runner).load--
    this.runner = null
  }

  #readLocal(): SocketAddress {
    const bytes = Buffer.alloc(ENDPOINT_SIZE)
    attempt('the local address', () => this.native.localEndpoint(bytes))
    return decodeEndpoint(bytes)
  }
}

/** Makes the parts of one connection and wires them together. No part knows any other that it is not given here. */

import type { EventEmitter } from 'node:events'
import type { InetAddress } from '../address/index.js'
import { Delivery } from '../delivery/delivery.js'
import { fromNative } from '../native/errors.js'
import { AsyncScope, rethrow } from '../scheduler.js'
import { BlockingMode } from './grizzly/blocking.js'
import { Monitor } from './grizzly/probes.js'
import { type Invoke, Processors } from './grizzly/processors.js'
import { Attachment, type Transport } from './grizzly/transport.js'
import { Lifecycle } from './lifecycle.js'
import type { Membership } from './membership/membership.js'
import { Memberships } from './membership/memberships.js'
import { LossReporter } from './receive/loss.js'
import { SocketSupplier } from './receive/supplier.js'
import { Writer } from './send/writer.js'
import { describeEndpoint } from './socket/endpoint.js'
import { OptionStore } from './socket/options.js'
import { ERROR, LOSS, READABLE, type Socket, type SocketOwner, WRITABLE } from './socket/socket.js'
import { ConnectionState } from './socket/state.js'
import { Counters } from './stats.js'

/** Makes the public objects, whose classes lie above this file. */
export interface Factories<C, Key> {
  connection(delivery: Delivery): C
  key(connection: C, membership: Membership, source: InetAddress | null): Key
}

/** What the public methods of a connection call. */
export type Parts<C extends object, Key = unknown> = ReturnType<typeof assemble<C, Key>>

/** The socket refers to the result weakly, so the connection must keep it. */
export function assemble<C extends object, Key>(socket: Socket, transport: Transport<C>, make: Factories<C, Key>) {
  // Listeners run in the context in which the connection was opened.
  const scope = new AsyncScope('inetcast.UdpConnection')
  const invoke: Invoke = (callback) => {
    try {
      return scope.runInAsyncScope(callback)
    } catch (error) {
      rethrow(error)
      return undefined
    }
  }
  const state = new ConnectionState()
  const supplier = new SocketSupplier(socket)
  const delivery = new Delivery(supplier, scope)
  const connection = make.connection(delivery)
  const emitter = connection as unknown as EventEmitter
  const emit = (event: string, ...args: unknown[]): void => void invoke(() => emitter.emit(event, ...args))
  const attachment = new Attachment(socket, transport)
  const monitor = new Monitor(connection, invoke, (): boolean => blocking.isOn)
  const processors = new Processors(connection, attachment, invoke)
  const options = new OptionStore(socket, state, followInterfaces)
  const writer = new Writer(socket, state, monitor, (isBusy) => {
    keepAlive()
    if (isBusy) return
    if (state.acceptsWrites) emit('drain')
    else lifecycle.terminate()
  })
  const memberships = new Memberships<Key>(socket, state, {
    makeKey: (membership, source) => make.key(connection, membership, source),
    emptied: followInterfaces,
    announce: (isUp, name, keys) => emit(isUp ? 'linkUp' : 'linkDown', { interface: name, keys }),
    report,
  })
  const counters = new Counters(socket, delivery, writer)
  const loss = new LossReporter(socket, (drops) => {
    if (drops.kernelDrops > 0) options.explainDrops()
    monitor.loss(drops)
    emit('loss', drops)
  })
  const common = { socket, state, delivery, writer, monitor }
  const blocking: BlockingMode = new BlockingMode({ ...common, supplier, loss })
  const lifecycle: Lifecycle = new Lifecycle({ ...common, memberships, counters, loss, processors, invoke, emit })

  const owner: SocketOwner = {
    notify(flags) {
      if (flags !== READABLE) scope.runInAsyncScope(handleSignal, undefined, flags)
      if (flags & READABLE) supplier.readable()
    },
    interfaceChanged(change) {
      options.interfaceChanged(change)
      memberships.interfaceChanged(change)
    },
    report,
    processorChanged: () => delivery.update(),
    fail: (error) => lifecycle.fail(error),
    terminate: (cause) => lifecycle.terminate(cause),
    close: () => lifecycle.close(),
  }
  delivery.owner = {
    isReferenced: () => socket.isReferenced,
    demandChanged: keepAlive,
    // A socket has no end, so there is always an error.
    ended: (error) => lifecycle.fail(error as Error),
  }
  delivery.hooks = {
    hasHandler: () => processors.isInUse,
    handler: () => processors.batchHandler(),
    isPullOnly: () => processors.standalone,
    hasObservers: () => monitor.config.hasProbes(),
    turnBegins: () => monitor.ready('READ'),
    pageFilled: (page) => monitor.read(page),
  }

  function handleSignal(flags: number): void {
    if (flags & WRITABLE && writer.flusher.isEnabled) {
      writer.flusher.run()
      if (state.isOpen) monitor.ready('WRITE')
      if (state.isOpen) processors.fire('WRITE')
    }
    const failure = flags & ERROR && state.isOpen ? socket.native.takeError() : null
    // An unconnected socket has many peers, and the absence of one is no news: it is only counted.
    if (failure && socket.peer) report(fromNative(failure, `an earlier datagram to ${describeEndpoint(socket.peer)}`))
    if (flags & LOSS && state.isOpen) loss.schedule()
  }

  /** Tells of an error that belongs to no call and leaves the connection working. */
  function report(error: Error): void {
    monitor.error(error)
    if (emitter.listenerCount('error') > 0) emit('error', error)
  }

  /** Call when any reason to keep the connection, or the process, alive has changed. */
  function keepAlive(): void {
    if (!state.isOpen) return
    socket.retain(writer.isBusy || delivery.isWanted ? owner : undefined)
    socket.notifier.setReferenced(socket.isReferenced || writer.isBusy)
  }

  function setReferenced(isReferenced: boolean): void {
    socket.isReferenced = isReferenced
    keepAlive()
  }

  function followInterfaces(): void {
    if (state.isOpen) socket.followInterfaces(memberships.size > 0 || options.namesInterface)
  }

  function connected(): void {
    monitor.connected()
    processors.fire('CONNECTED')
  }

  const grizzly = { attachment, processors, blocking }
  return {
    ...common,
    ...grizzly,
    connection,
    owner,
    options,
    memberships,
    counters,
    lifecycle,
    setReferenced,
    connected,
  }
}

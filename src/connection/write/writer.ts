/** Sends at once where it can, and otherwise queues and drains when the socket has room. */

import { type CodedError, connectionClosed, timedOut, writeQueueFull } from '../../errors.js'
import { checkFunction, checkInteger, checkOneOf, checkOptions, checkSignal } from '../../validate.js'
import { after, type Cancel, onAbort, throwIfAborted } from '../../waiting.js'
import type { Core } from '../core.js'
import { WRITABLE } from '../socket.js'
import type { Endpoint, PushBackHandler, WaitOptions, WriteOptions } from '../types.js'
import { writeBlocking } from './blocking.js'
import { type Destination, toDestination } from './destination.js'
import { AUTO_SIZE, checkQueueLimit } from './limit.js'
import { failPaced, pace } from './pace.js'
import { WriteQueue } from './queue.js'
import { type Obstacle, Sender } from './sender.js'
import { toBatch, toBytes, Write, weigh } from './write.js'

/** Stages sent from the queue in one turn. */
const DRAIN_BUDGET = 8
/** After ENOBUFS the wait doubles from 1 ms up to this. */
const LONGEST_BACKOFF = 64
/** Datagrams of a batch that cost about as much as one sent alone. */
const BATCH_DISCOUNT = 8

interface Waiter {
  size: number
  settle(error?: Error): void
}

export class Writer {
  readonly #core: Core
  readonly queue = new WriteQueue()
  readonly sender: Sender
  readonly #waiters = new Set<Waiter>()
  direct = true
  #enabled = true
  /** The largest write so far: what `canWrite` assumes when it is given no size. */
  #largest = 1
  #backoff = 0
  #cancelBackoff: Cancel | undefined
  #cancelTimeout: Cancel | undefined

  constructor(core: Core) {
    this.#core = core
    this.sender = new Sender(core)
  }

  get isBusy(): boolean {
    return this.queue.length > 0
  }

  get isEnabled(): boolean {
    return this.#enabled
  }

  setLimit(value: unknown, name: string): void {
    const limit = checkQueueLimit(value, name)
    this.queue.limit = limit === AUTO_SIZE ? 4 * (this.#core.settings.get('sendBufferSize') as number) : limit
    this.queue.admitParked()
    this.#wakeWaiters()
  }

  /** While disabled, writes wait in the queue, and do not time out. */
  setEnabled(enabled: boolean): void {
    this.#enabled = enabled
    if (!enabled) this.#stopTimers()
    else if (this.isBusy) this.#core.socket.port.post(WRITABLE)
  }

  write(data: unknown, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    try {
      const bytes = toBytes(data, 'data')
      if (options !== undefined) return this.#submit(new Write([bytes], false), to, options)
      const destination = this.#destination(to)
      if (destination instanceof Promise || !this.#maySendNow())
        return this.#place(new Write([bytes], false), destination)
      this.#largest = Math.max(this.#largest, weigh(bytes))
      const stop = this.sender.sendOne(bytes, destination)
      if (stop === undefined) return pace()
      return typeof stop === 'string' ? this.#place(new Write([bytes], false), destination) : failPaced(stop)
    } catch (error) {
      return failPaced(error)
    }
  }

  writeBatch(datagrams: unknown, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    try {
      return this.#submit(new Write(toBatch(datagrams), true), to, options)
    } catch (error) {
      return failPaced(error)
    }
  }

  canWrite(size: unknown): boolean {
    const wanted = this.#checkSize(size)
    return this.#core.lifecycle.acceptsWrites && this.queue.hasRoom(wanted)
  }

  whenWritable(options: (WaitOptions & { size?: number }) | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const { size, signal } = checkOptions(options)
      throwIfAborted(checkSignal(signal))
      const waiter = {
        size: this.#checkSize(size),
        settle: (error?: Error): void => {
          stopListening()
          this.#waiters.delete(waiter)
          pace().then(() => (error ? reject(error) : resolve()))
        },
      }
      this.#core.lifecycle.checkWritable()
      const stopListening = onAbort(signal, waiter.settle)
      this.#waiters.add(waiter)
      this.#wakeWaiters()
    })
  }

  /** The socket may have room. */
  writable(): void {
    const core = this.#core
    if (!this.#enabled || !core.lifecycle.isOpen) return
    this.#drain()
    core.monitor.ready('WRITE')
    core.processing.fire('WRITE')
  }

  closed(error: CodedError): void {
    this.#stopTimers()
    for (const write of this.queue.all()) this.#abandon(write, error)
    for (const waiter of this.#waiters) waiter.settle(error)
  }

  #checkSize(size: unknown): number {
    return size === undefined ? this.#largest : checkInteger(size, 'size', 0, Number.MAX_SAFE_INTEGER) || 1
  }

  #maySendNow(): boolean {
    return this.direct && this.#enabled && this.queue.writes.size === 0
  }

  #destination(to: Endpoint | undefined): Destination | Promise<Destination> {
    const { lifecycle, socket, blocking } = this.#core
    lifecycle.checkWritable()
    return toDestination(to, socket, !blocking)
  }

  #submit(write: Write, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    const { signal, onPushBack } = checkOptions(options)
    throwIfAborted(checkSignal(signal))
    if (onPushBack !== undefined) checkFunction(onPushBack, 'onPushBack')
    return this.#place(write, this.#destination(to), signal, onPushBack)
  }

  #place(
    write: Write,
    to: Destination | Promise<Destination>,
    signal?: AbortSignal,
    onPushBack?: PushBackHandler,
  ): Promise<void> {
    this.#largest = Math.max(this.#largest, write.bytes)
    let obstacle: Obstacle | undefined
    if (to instanceof Promise) {
      to.then(
        (found) => this.#resolved(write, found),
        (error) => this.#cancel(write, error),
      )
    } else {
      write.to = to
      if (this.#core.blocking) writeBlocking(this.#core, write)
      else if (this.#maySendNow()) while (!write.isDone && !obstacle) obstacle = this.sender.sendSome([write])
    }
    if (write.isDone) return outcome(write)
    if (!this.queue.hasRoom(write.bytes)) this.#pushBack(write, signal, onPushBack)
    write.clone()
    return new Promise((resolve) => {
      const stopListening = onAbort(signal, (error) => this.#cancel(write, error as CodedError))
      write.finish = () => {
        stopListening()
        resolve(outcome(write))
      }
      const wasIdle = !this.isBusy
      this.queue.add(write)
      if (!wasIdle) return
      this.#core.refresh()
      this.#await(obstacle)
    })
  }

  /** Returns if the write is to wait for room, and throws if not. */
  #pushBack(write: Write, signal: AbortSignal | undefined, handler: PushBackHandler | undefined): void {
    const { bytes: pendingBytes, limit, canPark } = this.queue
    try {
      const answer = handler && canPark ? handler({ size: write.bytes, pendingBytes, limit }) : 'cancel'
      if (checkOneOf(answer, 'The result of onPushBack', ['retry', 'cancel']) === 'cancel') {
        throw writeQueueFull(write.bytes, pendingBytes, limit)
      }
      throwIfAborted(signal)
      this.#core.lifecycle.checkWritable()
    } catch (error) {
      this.sender.abandon(write, error as CodedError)
      throw error
    }
  }

  #resolved(write: Write, to: Destination): void {
    write.to = to
    if (write === this.queue.head) this.#core.socket.port.post(WRITABLE)
  }

  #cancel(write: Write, error: CodedError): void {
    if (write.isDone) return
    this.#abandon(write, error)
    this.#progressed()
    if (this.isBusy && this.#cancelBackoff === undefined) this.#core.socket.port.post(WRITABLE)
  }

  #abandon(write: Write, error: CodedError): void {
    this.sender.abandon(write, error)
    this.queue.remove(write)
  }

  #drain(): void {
    const { queue, sender } = this
    if (!this.isBusy) return
    const before = sender.sent + sender.errors
    let obstacle: Obstacle | undefined
    for (let budget = DRAIN_BUDGET; budget > 0 && !obstacle && queue.head?.to; budget--) {
      obstacle = sender.sendSome(queue.writes)
      queue.advance()
    }
    const moved = sender.sent + sender.errors > before
    if (moved) this.#stopTimers()
    if (this.isBusy) this.#await(obstacle)
    if (moved) this.#progressed()
  }

  /** Arranges for the next attempt on the queue. */
  #await(obstacle: Obstacle | undefined): void {
    const { socket, writeTimeout } = this.#core
    if (!this.#enabled) return
    this.#cancelTimeout ??= after(writeTimeout, () => this.#timeOut(writeTimeout))
    if (obstacle === 'EAGAIN') {
      socket.native.wantWritable()
    } else if (obstacle === 'ENOBUFS') {
      this.#backoff = Math.min(2 * this.#backoff || 1, LONGEST_BACKOFF)
      this.#cancelBackoff ??= after(this.#backoff, () => {
        this.#cancelBackoff = undefined
        socket.port.post(WRITABLE)
      })
    } else if (this.queue.head?.to) {
      socket.port.post(WRITABLE)
    }
  }

  #timeOut(timeout: number): void {
    const before = this.sender.sent
    this.#cancelTimeout = undefined
    // The event loop may have been the one that stalled.
    this.#drain()
    if (this.sender.sent > before) return
    const error = timedOut('The write queue, in which nothing moved,', timeout)
    for (const write of this.queue.all()) this.#abandon(write, error)
    this.#progressed()
  }

  /** Tells those who wait that the queue has shrunk. */
  #progressed(): void {
    const core = this.#core
    this.#wakeWaiters()
    if (this.isBusy || !core.lifecycle.isOpen) return
    this.#stopTimers()
    core.refresh()
    if (core.lifecycle.acceptsWrites) core.emit('drain')
    else core.lifecycle.terminate()
  }

  #wakeWaiters(): void {
    for (const waiter of this.#waiters) {
      if (!this.queue.hasRoom(waiter.size)) break
      waiter.settle(this.#core.lifecycle.acceptsWrites ? undefined : connectionClosed())
    }
  }

  #stopTimers(): void {
    this.#cancelBackoff?.()
    this.#cancelTimeout?.()
    this.#cancelBackoff = this.#cancelTimeout = undefined
    this.#backoff = 0
  }
}

function outcome(write: Write): Promise<void> {
  const error = write.error()
  return error ? failPaced(error) : pace(1 + write.datagrams.length / BATCH_DISCOUNT)
}

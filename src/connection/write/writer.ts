/** Takes writes: sends them at once where it can, and otherwise queues or refuses them. */

import { onAbort, throwIfAborted } from '../../abort.js'
import { type CodedError, writeQueueFull } from '../../errors.js'
import type { Cancel } from '../../scheduler.js'
import { checkFunction, checkOneOf, checkOptions, checkSignal } from '../../validate.js'
import type { Core } from '../core.js'
import type { Endpoint, PushBackHandler, WriteOptions } from '../types.js'
import { writeBlocking } from './blocking.js'
import { type Destination, type Lookup, toDestination } from './destination.js'
import { Drain } from './drain.js'
import { AUTO_SIZE, checkQueueLimit } from './limit.js'
import { failPaced, pace, paced } from './pace.js'
import { WriteQueue } from './queue.js'
import { Room } from './room.js'
import { type Obstacle, Sender } from './sender.js'
import { toBatch, toBytes, Write } from './write.js'

/** Datagrams of a batch that cost about as much as one sent alone. */
const BATCH_DISCOUNT = 8

/** The writing half of a connection. */
export class Writer {
  readonly #core: Core
  readonly queue = new WriteQueue()
  readonly sender: Sender
  readonly drain: Drain
  readonly room: Room
  direct = true

  constructor(core: Core) {
    this.#core = core
    this.sender = new Sender(core)
    this.drain = new Drain(core, this.queue, this.sender, () => this.#progressed())
    this.room = new Room(this.queue, core.lifecycle)
  }

  get isBusy(): boolean {
    return this.queue.length > 0
  }

  setLimit(value: unknown, name: string): void {
    const limit = checkQueueLimit(value, name)
    this.queue.limit = limit === AUTO_SIZE ? 4 * (this.#core.settings.get('sendBufferSize') as number) : limit
    this.room.wake()
  }

  write(data: unknown, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    try {
      const bytes = toBytes(data, 'data')
      if (options !== undefined) return this.#submit(new Write([bytes], false), to, options)
      const destination = this.#destination(to)
      if (typeof destination === 'function' || this.#core.blocking || !this.#maySendNow()) {
        return this.#place(new Write([bytes], false), destination)
      }
      // The common case makes no record of the write.
      const stop = this.sender.sendOne(bytes, destination)
      if (typeof stop === 'object') return failPaced(stop)
      if (stop !== undefined) return this.#place(new Write([bytes], false), destination, stop)
      this.room.noteWrite(bytes.length)
      return pace()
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

  /** The socket may have room. */
  writable(): void {
    const { lifecycle, monitor, processing } = this.#core
    if (!this.drain.isEnabled) return
    this.drain.run()
    if (lifecycle.isOpen) monitor.ready('WRITE')
    if (lifecycle.isOpen) processing.fire('WRITE')
  }

  closed(error: CodedError): void {
    this.drain.clear(error)
    this.room.fail(error)
  }

  #maySendNow(): boolean {
    return this.queue.length === 0 && this.direct && this.drain.isEnabled
  }

  #destination(to: Endpoint | undefined): Destination | Lookup {
    const { lifecycle, socket, blocking } = this.#core
    lifecycle.checkWritable()
    return toDestination(to, socket, !blocking)
  }

  #submit(write: Write, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    const { signal, onPushBack } = checkOptions(options)
    throwIfAborted(checkSignal(signal))
    if (onPushBack !== undefined) checkFunction(onPushBack, 'onPushBack')
    return this.#place(write, this.#destination(to), undefined, signal, onPushBack)
  }

  /** `met` is the obstacle, if the write has been tried already. */
  #place(
    write: Write,
    to: Destination | Lookup,
    met?: Obstacle,
    signal?: AbortSignal,
    onPushBack?: PushBackHandler,
  ): Promise<void> {
    this.room.noteWrite(write.bytes)
    let obstacle = met
    if (typeof to !== 'function') {
      write.to = to
      if (this.#core.blocking) writeBlocking(this.#core, write)
      else if (this.#maySendNow()) while (!write.isDone && !obstacle) obstacle = this.sender.sendSome(write)
    }
    if (write.isDone) {
      const error = write.error()
      return error ? failPaced(error) : pace(cost(write))
    }
    if (this.queue.hasRoom(write.bytes)) write.clone()
    else this.#pushBack(write, signal, onPushBack)
    return this.#enqueue(write, obstacle, signal, typeof to === 'function' ? to : undefined)
  }

  /** Returns if the write is to wait for room, and throws if not. */
  #pushBack(write: Write, signal: AbortSignal | undefined, handler: PushBackHandler | undefined): void {
    const { bytes: pendingBytes, limit, canPark } = this.queue
    const size = write.bytes
    try {
      if (handler === undefined || !canPark) throw writeQueueFull(size, pendingBytes, limit)
      // The handler may do anything, also to the caller's bytes.
      write.clone()
      const answer = checkOneOf(handler({ size, pendingBytes, limit }), 'The result of onPushBack', ['retry', 'cancel'])
      if (answer === 'cancel') throw writeQueueFull(size, pendingBytes, limit)
      throwIfAborted(signal)
      this.#core.lifecycle.checkWritable()
    } catch (error) {
      this.sender.abandon(write, error as CodedError)
      throw error
    }
  }

  #enqueue(
    write: Write,
    obstacle: Obstacle | undefined,
    signal: AbortSignal | undefined,
    lookup: Lookup | undefined,
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      const stopLooking = lookup && this.#lookUp(write, lookup)
      const stopListening = signal && onAbort(signal, (error) => this.drain.cancel(write, error as CodedError))
      write.finish = () => {
        stopListening?.()
        stopLooking?.()
        const error = write.error()
        paced(error ? () => reject(error) : resolve, cost(write))
      }
      this.queue.add(write)
      if (this.queue.length > 1) return
      this.#core.refresh()
      this.drain.schedule(obstacle)
    })
  }

  /** A lookup that outlived its write would keep the bytes, and the process, until the name server answered. */
  #lookUp(write: Write, lookup: Lookup): Cancel {
    const stop = new AbortController()
    lookup(stop.signal).then(
      (found) => {
        write.to = found
        if (write === this.queue.head) this.drain.schedule()
      },
      (error) => this.drain.cancel(write, error),
    )
    return () => {
      if (write.to === undefined) stop.abort()
    }
  }

  /** Tells those who wait that the queue has shrunk. */
  #progressed(): void {
    const core = this.#core
    this.room.wake()
    if (this.isBusy) return
    core.refresh()
    if (core.lifecycle.acceptsWrites) core.emit('drain')
    else core.lifecycle.terminate()
  }
}

function cost(write: Write): number {
  return 1 + Math.floor(write.datagrams.length / BATCH_DISCOUNT)
}

/** Takes writes: sends them at once where it can, and otherwise queues or refuses them. */

import { onAbort, throwIfAborted } from '../../abort.js'
import { type CodedError, writeQueueFull } from '../../errors.js'
import { attempt } from '../../native/errors.js'
import type { Cancel } from '../../scheduler.js'
import { checkFunction, checkOneOf, checkOptions, checkSignal } from '../../validate.js'
import type { Endpoint } from '../socket/endpoint.js'
import type { Socket } from '../socket/socket.js'
import type { ConnectionState } from '../socket/state.js'
import { Backpressure } from './backpressure.js'
import { rejectWithinBudget, spendBudget, withinBudget } from './budget.js'
import { type Destination, type Lookup, toDestination } from './destination.js'
import { Flusher } from './flusher.js'
import { AUTO_SIZE, checkQueueLimit } from './limit.js'
import { WriteQueue } from './queue.js'
import { type Obstacle, Sender, type SendObserver } from './sender.js'
import { type PushBackHandler, toBatch, toBytes, Write, type WriteOptions } from './write.js'

/** Datagrams of a batch that cost about as much as one sent alone. */
const BATCH_DISCOUNT = 8

/** The writing half of a connection. */
export class Writer {
  readonly queue = new WriteQueue()
  readonly sender: Sender
  readonly flusher: Flusher
  readonly backpressure: Backpressure
  direct = true
  /** While this is set, it finishes each write within the call, and nothing is queued. */
  sendBlocking: ((write: Write) => void) | undefined
  readonly #socket: Socket
  readonly #state: ConnectionState
  readonly #onBusy: (isBusy: boolean) => void

  /** `onBusy` is called when the queue gets its first write, and when it has lost its last. */
  constructor(socket: Socket, state: ConnectionState, observer: SendObserver, onBusy: (isBusy: boolean) => void) {
    this.#socket = socket
    this.#state = state
    this.#onBusy = onBusy
    this.sender = new Sender(socket.native, observer)
    this.flusher = new Flusher(socket, this.queue, this.sender, () => this.#progressed())
    this.backpressure = new Backpressure(this.queue, state)
  }

  get isBusy(): boolean {
    return this.queue.length > 0
  }

  setLimit(value: unknown, name: string): void {
    const limit = checkQueueLimit(value, name)
    if (limit === AUTO_SIZE) this.#state.checkOpen()
    const sendBuffer = (): number => attempt('sendBufferSize', () => this.#socket.native.get('sendBufferSize'))
    this.queue.limit = limit === AUTO_SIZE ? 4 * sendBuffer() : limit
    this.backpressure.wake()
  }

  write(data: unknown, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    try {
      const bytes = toBytes(data, 'data')
      if (options !== undefined) return this.#submit(new Write([bytes], false), to, options)
      const destination = this.#destination(to)
      if (typeof destination === 'function' || this.sendBlocking || !this.#maySendNow()) {
        return this.#place(new Write([bytes], false), destination)
      }
      // The common case makes no record of the write.
      const stop = this.sender.sendOne(bytes, destination)
      if (typeof stop === 'object') return rejectWithinBudget(stop)
      if (stop !== undefined) return this.#place(new Write([bytes], false), destination, stop)
      this.backpressure.noteWrite(bytes.length)
      return spendBudget()
    } catch (error) {
      return rejectWithinBudget(error)
    }
  }

  writeBatch(datagrams: unknown, to: Endpoint | undefined, options: WriteOptions | undefined): Promise<void> {
    try {
      return this.#submit(new Write(toBatch(datagrams), true), to, options)
    } catch (error) {
      return rejectWithinBudget(error)
    }
  }

  close(error: CodedError): void {
    this.flusher.clear(error)
    this.backpressure.fail(error)
  }

  #maySendNow(): boolean {
    return this.queue.length === 0 && this.direct && this.flusher.isEnabled
  }

  #destination(to: Endpoint | undefined): Destination | Lookup {
    this.#state.checkWritable()
    return toDestination(to, this.#socket, !this.sendBlocking)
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
    this.backpressure.noteWrite(write.bytes)
    let obstacle = met
    if (typeof to !== 'function') {
      write.to = to
      if (this.sendBlocking) this.sendBlocking(write)
      else if (this.#maySendNow()) while (!write.isDone && !obstacle) obstacle = this.sender.sendSome(write)
    }
    if (write.isDone) {
      const error = write.error()
      return error ? rejectWithinBudget(error) : spendBudget(cost(write))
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
      this.#state.checkWritable()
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
      const stopListening = signal && onAbort(signal, (error) => this.flusher.cancel(write, error as CodedError))
      write.finish = () => {
        stopListening?.()
        stopLooking?.()
        const error = write.error()
        withinBudget(error ? () => reject(error) : resolve, cost(write))
      }
      this.queue.add(write)
      if (this.queue.length > 1) return
      this.#onBusy(true)
      this.flusher.schedule(obstacle)
    })
  }

  /** A lookup that outlived its write would keep the bytes, and the process, until the name server answered. */
  #lookUp(write: Write, lookup: Lookup): Cancel {
    const stop = new AbortController()
    lookup(stop.signal).then(
      (found) => {
        write.to = found
        if (write === this.queue.head) this.flusher.schedule()
      },
      (error) => this.flusher.cancel(write, error),
    )
    return () => {
      if (write.to === undefined) stop.abort()
    }
  }

  /** Tells those who wait that the queue has shrunk. */
  #progressed(): void {
    this.backpressure.wake()
    if (!this.isBusy) this.#onBusy(false)
  }
}

function cost(write: Write): number {
  return 1 + Math.floor(write.datagrams.length / BATCH_DISCOUNT)
}

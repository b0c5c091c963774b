/** Node streams and Web streams over a connection. Their modules are loaded when the first stream is made. */

import type { Readable, Writable } from 'node:stream'
import type { ReadableStream, WritableStream } from 'node:stream/web'
import { checkBoolean, checkInteger, checkObject, checkOptions } from '../validate.js'
import type { Datagram, Endpoint, WriteOptions } from './types.js'
import type { UdpConnection } from './udp-connection.js'
import type { BatchWriteError } from './write/write.js'

/** For `toReadable` and `toReadableStream`. */
export interface ReadStreamOptions {
  /** Gives each datagram's `data` in place of its record. Default false. */
  payloads?: boolean
}

/** One datagram for a writable stream: a payload, or a record such as a `Datagram` that may also say where it goes. */
export type WriteStreamChunk = Uint8Array | string | ({ data: Uint8Array | string } & Partial<Endpoint>)

/** The datagrams that a writable stream holds before it asks its source to wait. */
const HIGH_WATER_MARK = 64

const nodeStreams = (): typeof import('node:stream') => require('node:stream')
const webStreams = (): typeof import('node:stream/web') => require('node:stream/web')

/** An iterator asks for one datagram at a time, so what the stream does not want stays in the backlog. */
function source(connection: UdpConnection, options?: ReadStreamOptions): AsyncIterableIterator<Datagram | Buffer> {
  const { payloads = false } = checkOptions(options)
  const datagrams = connection[Symbol.asyncIterator]()
  if (!checkBoolean(payloads, 'payloads')) return datagrams
  // Not a generator, whose `return` would wait behind a `next` that may never end.
  return {
    next: () => datagrams.next().then((result) => (result.done ? result : { value: result.value.data })),
    return: async () => datagrams.return?.() ?? { done: true, value: undefined },
    [Symbol.asyncIterator]() {
      return this
    },
  }
}

/** @internal The datagrams as a Node stream. */
export function toReadable(connection: UdpConnection, options?: ReadStreamOptions): Readable {
  return nodeStreams().Readable.from(source(connection, options), { highWaterMark: 16 })
}

/** @internal The datagrams as a Web stream. */
export function toReadableStream(connection: UdpConnection, options?: ReadStreamOptions): ReadableStream {
  const datagrams = source(connection, options)
  return new (webStreams().ReadableStream)(
    {
      async pull(controller) {
        const { done, value } = await datagrams.next()
        if (done) controller.close()
        else controller.enqueue(value)
      },
      async cancel() {
        await datagrams.return?.()
      },
    },
    { highWaterMark: 0 },
  )
}

/** Sends a stream's chunks. It has one write at a time, which waits for room in the queue. */
class Sink {
  readonly #connection: UdpConnection
  readonly #to: Endpoint | undefined

  constructor(connection: UdpConnection, to: Endpoint | undefined) {
    this.#connection = connection
    if (to === undefined) return
    const { address, port } = checkObject(to, 'to')
    this.#to = { address, port: checkInteger(port, 'to.port', 1, 65535) }
  }

  /** Neighbours that go to one place go as one batch. */
  async send(chunks: WriteStreamChunk[], signal: AbortSignal | undefined): Promise<void> {
    const options: WriteOptions = { signal, onPushBack: () => 'retry' }
    for (let start = 0, end = 1; start < chunks.length; start = end++) {
      const to = this.#destination(chunks[start])
      while (end < chunks.length && isSame(to, this.#destination(chunks[end]))) end++
      const payloads = chunks.slice(start, end).map((chunk) => (isRecord(chunk) ? chunk.data : chunk))
      try {
        if (payloads.length === 1) await this.#connection.write(payloads[0], to, options)
        else await this.#connection.writeBatch(payloads as Uint8Array[], to, options)
      } catch (error) {
        throw (error as Partial<BatchWriteError>).failures?.[0].error ?? error
      }
    }
  }

  /** That of the stream, else the peer, else that of the record. */
  #destination(chunk: WriteStreamChunk): Endpoint | undefined {
    if (this.#to || this.#connection.isConnected()) return this.#to
    return isRecord(chunk) && chunk.address !== undefined ? (chunk as Endpoint) : undefined
  }
}

function isRecord(chunk: WriteStreamChunk): chunk is Exclude<WriteStreamChunk, Uint8Array | string> {
  return typeof chunk === 'object' && chunk !== null && 'data' in chunk
}

function isSame(one: Endpoint | undefined, other: Endpoint | undefined): boolean {
  return one?.address === other?.address && one?.port === other?.port
}

/** @internal A Node stream whose chunks are sent. */
export function toWritable(connection: UdpConnection, to: Endpoint | undefined): Writable {
  const sink = new Sink(connection, to)
  const stop = new AbortController()
  return new (nodeStreams().Writable)({
    // Object mode keeps empty datagrams, and counts datagrams rather than bytes.
    objectMode: true,
    highWaterMark: HIGH_WATER_MARK,
    writev(entries, done) {
      const chunks = entries.map(({ chunk }) => chunk)
      sink.send(chunks, stop.signal).then(() => done(), done)
    },
    destroy(error, done) {
      stop.abort(error ?? undefined)
      done(error)
    },
  })
}

/** @internal A Web stream whose chunks are sent. */
export function toWritableStream(connection: UdpConnection, to: Endpoint | undefined): WritableStream {
  const sink = new Sink(connection, to)
  return new (webStreams().WritableStream)(
    { write: (chunk, controller) => sink.send([chunk], (controller as { signal?: AbortSignal }).signal) },
    { highWaterMark: HIGH_WATER_MARK },
  )
}

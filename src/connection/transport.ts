/** The I/O threads, and what their connections inherit. */

import { invalidState, invalidType, invalidValue } from '../errors.js'
import { binding, type NativeReactor } from '../native/binding.js'
import { sharedReactor } from '../native/dispatcher.js'
import { checkBoolean, checkInteger, checkOptions } from '../validate.js'
import { MonitoringConfig } from './model/probes.js'
import { checkHandler, type Processor, type ProcessorSelector } from './model/processors.js'
import type { Socket } from './socket.js'
import { AUTO_SIZE, checkQueueLimit } from './write/limit.js'

const MAX_THREADS = 64

/** @internal What lies behind a `SelectorRunner`. */
export interface Runner {
  readonly transport: UdpTransport
  readonly reactor: NativeReactor
  /** Whether JavaScript may read a busy socket in place of the thread. */
  readonly leases: boolean
  /** The connections attached. */
  load: number
}

const runners = new WeakMap<object, Runner>()

/** One I/O thread of a transport. It runs only while a connection is attached. */
export class SelectorRunner {
  private constructor() {
    throw invalidValue('A SelectorRunner has no public constructor; use transport.getSelectorRunners()')
  }

  /** The transport that it belongs to. */
  getTransport(): UdpTransport {
    return runnerOf(this).transport
  }
}

function makeRunner(transport: UdpTransport, reactor: NativeReactor, leases: boolean): SelectorRunner {
  const runner: SelectorRunner = Object.create(SelectorRunner.prototype)
  runners.set(runner, { transport, reactor, leases, load: 0 })
  return runner
}

/** @internal Refuses whatever is not a real runner. */
export function runnerOf(value: SelectorRunner): Runner {
  const runner = runners.get(value)
  if (runner === undefined) throw invalidType('runner', 'a SelectorRunner', value)
  return runner
}

/** @internal The open sockets of a transport. */
export let socketsOf: (transport: UdpTransport) => Set<Socket>
/** @internal Throws once the transport is shut down. */
export let checkRunning: (transport: UdpTransport) => void
/** @internal The `transport` option, or the shared transport. */
export let toTransport: (value: unknown) => UdpTransport

/** Owns I/O threads, and gives its connections their probes, processor and write settings. */
export class UdpTransport {
  static #shared: UdpTransport | undefined
  #runners: SelectorRunner[]
  readonly #sockets = new Set<Socket>()
  readonly #monitoring = new MonitoringConfig()
  #processor: Processor | null = null
  #selector: ProcessorSelector | null = null
  #maxPendingBytes = AUTO_SIZE
  #allowDirectWrite = true
  #shutdown: Promise<void> | undefined

  static {
    socketsOf = (transport) => transport.#sockets
    checkRunning = (transport) => {
      if (transport.#shutdown) throw invalidState('The transport has been shut down; make a new one')
    }
    toTransport = (value) => {
      if (typeof value === 'object' && value !== null && #sockets in value) return value
      if (value !== undefined) throw invalidType('transport', 'a UdpTransport', value)
      if (UdpTransport.#shared === undefined || UdpTransport.#shared.#shutdown) {
        UdpTransport.#shared = new UdpTransport()
        UdpTransport.#shared.#runners = [makeRunner(UdpTransport.#shared, sharedReactor(), true)]
      }
      return UdpTransport.#shared
    }
  }

  /**
   * `threads` is from 1 (the default) to 64. Each new connection goes to the one with the fewest. Threads that were
   * asked for go on reading, also while JavaScript could do it for less CPU.
   */
  constructor(options?: { threads?: number }) {
    const { threads } = checkOptions(options)
    const leases = threads === undefined
    const length = leases ? 1 : checkInteger(threads, 'threads', 1, MAX_THREADS)
    this.#runners = Array.from({ length }, () => makeRunner(this, new binding.NativeReactor(), leases))
  }

  /** Its I/O threads. */
  getSelectorRunners(): SelectorRunner[] {
    return [...this.#runners]
  }

  /** The probes that each new connection starts with. */
  getConnectionMonitoringConfig(): MonitoringConfig {
    return this.#monitoring
  }

  /** The processor of connections that have neither a processor nor a selector of their own. */
  getProcessor(): Processor | null {
    return this.#processor
  }

  /** Sets that processor, for open connections too. */
  setProcessor(processor: Processor | null): void {
    this.#processor = checkHandler(processor, 'processor')
    this.#refresh()
  }

  /** The selector that is asked when the transport's processor is missing or not interested. */
  getProcessorSelector(): ProcessorSelector | null {
    return this.#selector
  }

  /** Sets that selector, for open connections too. */
  setProcessorSelector(selector: ProcessorSelector | null): void {
    this.#selector = checkHandler(selector, 'selector')
    this.#refresh()
  }

  /** The write queue bound of new connections: bytes, `Infinity`, or `AUTO_SIZE` for four times their send buffer. */
  getMaxPendingBytesPerConnection(): number {
    return this.#maxPendingBytes
  }

  /** Sets that bound. Also takes `UNLIMITED_SIZE`. */
  setMaxPendingBytesPerConnection(bytes: number): void {
    this.#maxPendingBytes = checkQueueLimit(bytes, 'bytes')
  }

  /** Whether new connections send at once when their queue is empty. */
  isAllowDirectWrite(): boolean {
    return this.#allowDirectWrite
  }

  /** With false, new connections queue every write and send them together in the next turn. */
  setAllowDirectWrite(allow: boolean): void {
    this.#allowDirectWrite = checkBoolean(allow, 'allow')
  }

  /** Closes its connections as `close` does, which ends its threads. It then takes no more. */
  shutdown(): Promise<void> {
    if (this.#shutdown === undefined) {
      // In place before any close listener runs.
      this.#shutdown = Promise.resolve()
      const closing = [...this.#sockets].map((socket) => socket.owner?.lifecycle.close() ?? socket.close())
      this.#shutdown = Promise.all(closing).then(() => {})
    }
    return this.#shutdown
  }

  #refresh(): void {
    for (const socket of this.#sockets) socket.owner?.reader.poke()
  }
}

/** @internal The runner with the fewest connections. */
export function leastLoaded(transport: UdpTransport): SelectorRunner {
  return transport
    .getSelectorRunners()
    .reduce((best, each) => (runnerOf(each).load < runnerOf(best).load ? each : best))
}

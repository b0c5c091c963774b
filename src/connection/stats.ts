/** A connection's counters, and the `'loss'` event. */

import type { ReceiveCounters } from '../native/binding.js'
import { attempt } from '../native/errors.js'
import { after, type Cancel, now } from '../scheduler.js'
import type { Core } from './core.js'
import type { ConnectionStats } from './types.js'

/** The least time between two `'loss'` events, in milliseconds. */
const LOSS_INTERVAL = 100

const UNKNOWN: ReceiveCounters = {
  admitted: Number.NaN,
  admittedBytes: Number.NaN,
  backlogBytes: Number.NaN,
  backlogPeakBytes: Number.NaN,
  backlogDrops: Number.NaN,
  filtered: Number.NaN,
  networkErrors: Number.NaN,
}

/** Joins the core's counters with JavaScript's, and keeps the last reading after the close. */
export class Accounts {
  readonly #core: Core
  #final: ConnectionStats | undefined
  #kernelDrops = 0
  #backlogDrops = 0
  #nextLoss = 0
  #cancelTimer: Cancel | undefined

  constructor(core: Core) {
    this.#core = core
  }

  stats(): ConnectionStats {
    if (this.#final) return { ...this.#final }
    const { socket } = this.#core
    const size = (name: 'receiveBufferSize' | 'sendBufferSize') => attempt(name, () => socket.native.get(name))
    return this.#combine(socket.counters(true), size('receiveBufferSize'), size('sendBufferSize'))
  }

  #combine(counters: ReceiveCounters, receiveBufferSize: number, sendBufferSize: number): ConnectionStats {
    const { reader, writer } = this.#core
    return {
      delivered: reader.delivered,
      backlog: counters.admitted - reader.delivered,
      kernelDrops: counters.kernelDrops ?? Number.NaN,
      backlogDrops: counters.backlogDrops,
      filtered: counters.filtered,
      receivedBytes: counters.admittedBytes,
      backlogBytes: counters.backlogBytes,
      peakBacklogBytes: counters.backlogPeakBytes,
      sent: writer.sender.sent,
      sentBytes: writer.sender.sentBytes,
      sendErrors: writer.sender.errors,
      networkErrors: counters.networkErrors,
      pendingWriteBytes: writer.queue.bytes,
      peakPendingWriteBytes: writer.queue.peakBytes,
      receiveBufferSize,
      sendBufferSize,
    }
  }

  /** Reports new drops, now or as soon as the interval allows. */
  noticeLoss(): void {
    if (this.#cancelTimer || this.#final) return
    const wait = this.#nextLoss - now()
    if (wait <= 0) this.pollLoss()
    else this.#cancelTimer = after(wait, () => this.#retry(), false)
  }

  #retry(): void {
    this.#cancelTimer = undefined
    this.noticeLoss()
  }

  /** Reports new drops if the interval allows. For a thread that never returns to its event loop. */
  pollLoss(): void {
    const time = now()
    if (time < this.#nextLoss) return
    this.#nextLoss = time + LOSS_INTERVAL
    const { kernelDrops = Number.NaN, backlogDrops } = this.#core.socket.counters(false)
    this.#report(kernelDrops, backlogDrops)
  }

  /** Takes the last reading, before the socket closes. */
  settle(): void {
    this.#cancelTimer?.()
    try {
      this.#final = this.stats()
    } catch {
      // The native side has broken down, which must not keep the socket from closing.
      this.#final = this.#combine(UNKNOWN, Number.NaN, Number.NaN)
    }
  }

  reportFinalLoss(): void {
    const { kernelDrops, backlogDrops } = this.stats()
    this.#report(kernelDrops, backlogDrops)
  }

  #report(kernelDrops: number, backlogDrops: number): void {
    const loss = { kernelDrops: kernelDrops - this.#kernelDrops, backlogDrops: backlogDrops - this.#backlogDrops }
    if (!(loss.kernelDrops > 0 || loss.backlogDrops > 0)) return
    this.#kernelDrops = kernelDrops
    this.#backlogDrops = backlogDrops
    this.#core.monitor.loss(loss)
    this.#core.emit('loss', loss)
  }
}

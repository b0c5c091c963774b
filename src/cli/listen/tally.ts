/** Counts one group's datagrams by source. */

import { type DatagramBatch, NetworkInterface } from '../../index.js'
import { round } from '../text.js'

/** What a group or a source has delivered. */
export interface Traffic {
  datagrams: number
  bytes: number
  /** Datagrams a second. */
  rate: number
  /** Bits of payload a second. */
  bitRate: number
  /** Milliseconds since the last datagram was read, or null if none has been. */
  idle: number | null
}

/** One sender on one interface. Both are null for the row of those that came too late to have their own. */
export interface SourceReport extends Traffic {
  address: string | null
  interface: string | null
}

/** What rates are taken over: the time since the last report, or all of it. */
export interface Span {
  now: number
  length: number
  whole: boolean
}

class Counter {
  datagrams = 0
  bytes = 0
  last: number | undefined
  #reported = { datagrams: 0, bytes: 0 }

  add(datagrams: number, bytes: number, now: number): void {
    this.datagrams += datagrams
    this.bytes += bytes
    this.last = now
  }

  report({ now, length, whole }: Span): Traffic {
    const { datagrams, bytes, last } = this
    const before = whole ? { datagrams: 0, bytes: 0 } : this.#reported
    this.#reported = { datagrams, bytes }
    return {
      datagrams,
      bytes,
      rate: round(((datagrams - before.datagrams) * 1000) / length),
      bitRate: Math.round(((bytes - before.bytes) * 8000) / length),
      idle: last === undefined ? null : Math.round(now - last),
    }
  }
}

interface Row extends Pick<SourceReport, 'address' | 'interface'> {
  counter: Counter
}

/** The counters of one group. */
export class Tally {
  readonly #total = new Counter()
  readonly #rows = new Map<string, Row>()
  readonly #others: Row = { address: null, interface: null, counter: new Counter() }
  readonly #linkNames = new Map<number, string>()
  readonly #maxRows: number

  constructor(maxRows: number) {
    this.#maxRows = maxRows
  }

  /** All that have been counted. */
  get datagrams(): number {
    return this.#total.datagrams
  }

  /** Counts the first `count` of a batch. A run from one source costs one look-up. */
  add(batch: DatagramBatch, count: number): void {
    const now = performance.now()
    for (let start = 0, end = 0; start < count; start = end) {
      const address = batch.address(start)
      const link = batch.interfaceIndex(start)
      let bytes = 0
      do bytes += batch.size(end++)
      while (end < count && batch.address(end) === address && batch.interfaceIndex(end) === link)
      this.#row(address, this.linkName(link)).counter.add(end - start, bytes, now)
      this.#total.add(end - start, bytes, now)
    }
  }

  /** The name that an interface had when its first datagram was read. */
  linkName(index: number): string {
    let name = this.#linkNames.get(index)
    if (name === undefined) {
      name = NetworkInterface.getByIndex(index)?.getName() ?? String(index)
      this.#linkNames.set(index, name)
    }
    return name
  }

  /** The group's traffic and that of each source, in order of first appearance. */
  report(span: Span): { total: Traffic; sources: SourceReport[] } {
    const rows = [...this.#rows.values(), ...(this.#others.counter.datagrams > 0 ? [this.#others] : [])]
    const sources = rows.map(({ counter, ...who }) => ({ ...who, ...counter.report(span) }))
    return { total: this.#total.report(span), sources }
  }

  #row(address: string, link: string): Row {
    const key = `${address} ${link}`
    const known = this.#rows.get(key)
    if (known || this.#rows.size >= this.#maxRows) return known ?? this.#others
    const row = { address, interface: link, counter: new Counter() }
    this.#rows.set(key, row)
    return row
  }
}

/** `inetcast listen` */

import { setTimeout as sleep } from 'node:timers/promises'
import { atMostOne, type Command, Exit, integer, parse, time, UsageError } from '../arguments.js'
import { ended, interruption } from '../ending.js'
import { stderr, stdout } from '../output.js'
import { Feed } from './feed.js'
import { asBytes, asJson, asText, type Encoder } from './payloads.js'
import type { Report } from './records.js'
import { readTargets } from './targets.js'
import { type View, viewFor } from './views.js'

/** Milliseconds between two looks for drops and silence. */
const INSPECTION = 500
/** Milliseconds that the reader of standard output is given after Ctrl-C. */
const GRACE = 1000

/** Joins the groups and shows what arrives, until a count, a duration or a signal ends it. */
export const run: Command = async (args) => {
  const { options, operands } = parse(args, {
    interface: 'list',
    count: integer(1),
    duration: time,
    interval: time,
    ring: 'flag',
    raw: 'flag',
    datagrams: 'flag',
    json: 'flag',
  })
  atMostOne(options, 'raw', 'datagrams', 'interval')
  if (options.raw && stdout.isTerminal) {
    throw new UsageError('--raw will not write to a terminal; pipe or redirect it, or use --datagrams to see payloads')
  }
  const targets = readTargets(operands, options.interface ?? [])
  const encoder = options.raw ? asBytes : options.datagrams && (options.json ? asJson : asText)
  const view = viewFor(encoder && encoder !== asJson ? stderr : stdout, options.json === true)
  const signal = interruption()

  const feeds: Feed[] = []
  for (const target of targets) feeds.push(await Feed.open(target, targets.length, options.ring === true, view.notice))
  const listener = new Listener(feeds, view, encoder, options.count)
  for (const [index, target] of targets.entries()) {
    const joins = target.joins.map(({ link, source }) => ({ interface: link.getName(), source }))
    view.notice({ type: 'listening', ...feeds[index].subject, joins })
  }
  return listener.run(signal, options.duration, options.interval ?? 1000)
}

class Listener {
  readonly #feeds: Feed[]
  readonly #view: View
  readonly #encoder: Encoder | undefined
  readonly #began = performance.now()
  #lastReport = this.#began
  /** How many more `--count` allows. */
  #wanted: number

  constructor(feeds: Feed[], view: View, encoder: Encoder | undefined, count = Infinity) {
    this.#feeds = feeds
    this.#view = view
    this.#encoder = encoder
    this.#wanted = count
  }

  async run(signal: AbortSignal, duration: number | undefined, interval: number): Promise<Exit> {
    const feeds = this.#feeds
    const timers = [setInterval(() => this.#inspect(), INSPECTION)]
    if (!this.#encoder) timers.push(setInterval(() => this.#report('report', performance.now()), interval))
    const readers = feeds.map((feed) => this.#read(feed))
    await Promise.race([...readers, ended(signal, duration)])

    const end = performance.now()
    for (const timer of timers) clearInterval(timer)
    for (const feed of feeds) feed.end()
    const silent = this.#wanted === 0 ? [] : feeds.filter((feed) => feed.tally.datagrams + feed.owed === 0)
    for (const feed of silent) feed.explainSilence()
    process.exitCode = silent.length > 0 ? Exit.failure : Exit.success

    // What arrived in time is still written, however slow the reader, unless someone is waiting at the keyboard.
    const owing = readers.filter((_, index) => this.#wanted > 0 && feeds[index].owed > 0)
    const written = Promise.all(owing).then(() => stdout.flushed())
    const impatience = ended(signal).then(() => sleep(GRACE, true))
    if (await Promise.race([written, impatience])) stdout.abandon()
    for (const feed of feeds) feed.close()
    this.#report('summary', end)
    return process.exitCode as Exit
  }

  /** While the reader of standard output has no room, datagrams wait in the backlog, where drops are counted. */
  async #read(feed: Feed): Promise<void> {
    for await (const batch of feed.batches()) {
      const count = Math.min(batch.length, this.#wanted, feed.owed)
      feed.tally.add(batch, count)
      this.#wanted -= count
      if (this.#encoder && count > 0) stdout.write(this.#encoder(batch, count, feed))
      if (this.#wanted === 0 || feed.owed === 0) return
      if (this.#encoder) await stdout.room()
    }
  }

  #inspect(): void {
    for (const feed of this.#feeds) feed.inspect()
  }

  #report(type: Report['type'], now: number): void {
    const whole = type === 'summary'
    const span = { now: performance.now(), length: now - (whole ? this.#began : this.#lastReport), whole }
    this.#lastReport = now
    const groups = this.#feeds.map((feed) => feed.report(span))
    this.#view.report({ type, elapsed: Math.round(now - this.#began), groups })
  }
}

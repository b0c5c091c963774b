/** What a `Resolver` does: lookups through its cache and its pool. */

import { type Parts, scopeId } from '../host/zone.js'
import { formatInFull } from '../ip/text.js'
import { Cache } from './cache.js'
import { Pool, type WaitLimit } from './pool.js'
import type { Answer } from './system.js'

/** How long the answer for the machine's own name is used, at most, as in Java. */
const LOCAL_TTL = 5000

/** Which addresses of a name are wanted. `v4Mapped` is only ever set with a family of 6. */
export interface Selection {
  readonly family: 0 | 4 | 6
  readonly v4Mapped: boolean
}

const SELECTIONS: Selection[] = [
  { family: 0, v4Mapped: false },
  { family: 4, v4Mapped: false },
  { family: 6, v4Mapped: false },
  { family: 6, v4Mapped: true },
]

/** Starts the key of a reverse lookup, whose answer only the address keeps. */
const REVERSE = '<'

/** The state behind one `Resolver`. */
export class NameService {
  readonly #cacheTtl: number
  readonly #cache: Cache<Answer>
  readonly #local = new Cache<Answer>(SELECTIONS.length)
  readonly #pool: Pool

  constructor(cacheTtl: number, negativeCacheTtl: number, maxEntries: number, concurrency: number) {
    this.#cacheTtl = maxEntries === 0 ? 0 : cacheTtl
    this.#cache = new Cache(maxEntries)
    this.#pool = new Pool(concurrency, (key, answer) => {
      if (key.startsWith(REVERSE)) return
      if (answer.addresses) this.#cache.set(key, answer, cacheTtl)
      else if (answer.code === 'ENOTFOUND') this.#cache.set(key, answer, negativeCacheTtl)
    })
  }

  /** `name` is in ASCII. An answer from the cache comes without a promise. */
  forward(name: string, wanted: Selection & WaitLimit): Answer | Promise<Answer> {
    const key = keyOf(name, wanted)
    return this.#cache.get(key) ?? this.#ask(key, name, wanted)
  }

  /** As `forward`, for the machine's own name: asks afresh unless it did so a moment ago. */
  async local(name: string, wanted: Selection & WaitLimit): Promise<Answer> {
    const key = keyOf(name, wanted)
    const recent = this.#local.get(key)
    if (recent) return recent
    const answer = await this.#ask(key, name, wanted)
    if (answer.addresses) this.#local.set(key, answer, Math.min(LOCAL_TTL, this.#cacheTtl))
    return answer
  }

  reverse(address: Parts, limit: WaitLimit): Promise<Answer> {
    const text = formatInFull(address.bytes)
    return this.#pool.ask(`${REVERSE}${text}%${scopeId(address.zone)}`, address, text, limit)
  }

  /** Forgets `name`, or everything, and whatever answer is on its way. */
  flush(name?: string): void {
    for (const key of name === undefined ? [undefined] : SELECTIONS.map((each) => keyOf(name, each))) {
      for (const holder of [this.#cache, this.#local, this.#pool]) holder.forget(key)
    }
  }

  #ask(key: string, name: string, wanted: Selection & WaitLimit): Promise<Answer> {
    return this.#pool.ask(key, { name, family: wanted.family, v4Mapped: wanted.v4Mapped }, name, wanted)
  }
}

function keyOf(name: string, { family, v4Mapped }: Selection): string {
  return (v4Mapped ? 'm' : family) + name.toLowerCase()
}

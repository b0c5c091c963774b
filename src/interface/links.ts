/** The system's links as plain records, unpacked from what `crates/binding/src/interfaces.rs` writes. */

import { binding } from '../native/binding.js'
import { attempt } from '../native/errors.js'

/** One address of a link. */
export interface LinkAddress {
  readonly bytes: Uint8Array
  readonly prefixLength: number
  readonly broadcast: Uint8Array | null
  /** A label such as `eth0:1`, or empty. */
  readonly alias: string
}

/** A link at one moment. */
export interface Link {
  readonly index: number
  readonly name: string
  readonly description: string
  readonly enabled: boolean
  readonly running: boolean
  readonly loopback: boolean
  readonly pointToPoint: boolean
  readonly multicast: boolean
  readonly mtu: number
  readonly hardware: Uint8Array | null
  readonly addresses: readonly LinkAddress[]
}

/** Every link, in order of index. */
export function listLinks(): Link[] {
  return unpackLinks(attempt('cannot list the network interfaces', binding.listLinks))
}

/** The present state of `link`, perhaps without its addresses, or undefined if it has gone. */
export function rereadLink(link: Link): Link | undefined {
  return unpackLinks(attempt(`cannot read interface ${link.name}`, () => binding.readLink(link.index)))[0]
}

/** The names of `links`, for a message. */
export function nameLinks(links: readonly Link[]): string {
  const names = links.slice(0, 32).map((link) => link.name)
  return names.join(', ') + (links.length > names.length ? ` and ${links.length - names.length} more` : '')
}

export function unpackLinks(packed: Buffer): Link[] {
  const reader = new Reader(packed)
  const links: Link[] = []
  while (!reader.done) links.push(reader.link())
  return links
}

class Reader {
  readonly #packed: Buffer
  #at = 0

  constructor(packed: Buffer) {
    this.#packed = packed
  }

  get done(): boolean {
    return this.#at === this.#packed.length
  }

  link(): Link {
    return {
      index: this.#number(),
      name: this.#text(),
      description: this.#text(),
      enabled: this.#byte() === 1,
      running: this.#byte() === 1,
      loopback: this.#byte() === 1,
      pointToPoint: this.#byte() === 1,
      multicast: this.#byte() === 1,
      mtu: this.#number(),
      hardware: this.#bytes(),
      addresses: this.#addresses(),
    }
  }

  #addresses(): LinkAddress[] {
    const all: LinkAddress[] = []
    for (let left = this.#number(); left > 0; left--) {
      const bytes = this.#bytes() as Uint8Array
      all.push({ bytes, prefixLength: this.#byte(), broadcast: this.#bytes(), alias: this.#text() })
    }
    return all
  }

  #byte(): number {
    return this.#packed[this.#at++]
  }

  #number(): number {
    this.#at += 4
    return this.#packed.readUInt32LE(this.#at - 4)
  }

  /** A copy, so that one address that is kept does not keep the whole listing. */
  #bytes(): Uint8Array | null {
    const length = this.#number()
    if (length === 0) return null
    const bytes = new Uint8Array(length)
    for (let index = 0; index < length; index++) bytes[index] = this.#byte()
    return bytes
  }

  #text(): string {
    const length = this.#number()
    this.#at += length
    return length === 0 ? '' : this.#packed.toString('utf8', this.#at - length, this.#at)
  }
}

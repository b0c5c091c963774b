/** The system's links as plain records, unpacked from what `crates/binding/src/interfaces.rs` writes. */

import { binding } from '../native/binding.js'
import { attempt } from '../native/errors.js'
import { type Unpacker, unpack } from '../native/unpacker.js'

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
  return unpack(attempt('cannot list the network interfaces', binding.listLinks), readLink)
}

/** The present state of `link`, perhaps without its addresses, or undefined if it has gone. */
export function rereadLink(link: Link): Link | undefined {
  const packed = attempt(`cannot read interface ${link.name}`, () => binding.readLink(link.index))
  return unpack(packed, readLink)[0]
}

/** The names of `links`, for a message. */
export function nameLinks(links: readonly Link[]): string {
  const names = links.slice(0, 32).map((link) => link.name)
  return names.join(', ') + (links.length > names.length ? ` and ${links.length - names.length} more` : '')
}

/** As `Kind` in the core. */
const KINDS = ['added', 'changed', 'removed'] as const

/** What a native watcher hands over. */
export function unpackChanges(packed: Buffer): { type: (typeof KINDS)[number]; link: Link }[] {
  return unpack(packed, (from) => ({ type: KINDS[from.byte()], link: readLink(from) }))
}

function readLink(from: Unpacker): Link {
  return {
    index: from.number(),
    name: from.text(),
    description: from.text(),
    enabled: from.byte() === 1,
    running: from.byte() === 1,
    loopback: from.byte() === 1,
    pointToPoint: from.byte() === 1,
    multicast: from.byte() === 1,
    mtu: from.number(),
    hardware: from.bytes(),
    addresses: from.list(readAddress),
  }
}

function readAddress(from: Unpacker): LinkAddress {
  return { bytes: from.bytes() as Uint8Array, prefixLength: from.byte(), broadcast: from.bytes(), alias: from.text() }
}

/** The system's interfaces as plain records, unpacked from what `crates/binding/src/interfaces.rs` writes. */

import { show } from '../errors.js'
import { sameBytes } from '../ip/bytes.js'
import { binding } from '../native/binding.js'
import { attempt } from '../native/errors.js'
import { type Unpacker, unpack } from '../native/unpacker.js'

/** One address of an interface. */
export interface AddressRecord {
  readonly bytes: Uint8Array
  readonly prefixLength: number
  readonly broadcast: Uint8Array | null
  /** A label such as `eth0:1`, or empty. */
  readonly alias: string
}

/** An interface at one moment. */
export interface InterfaceRecord {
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
  readonly addresses: readonly AddressRecord[]
}

/** Every interface, in order of index. */
export function listInterfaces(): InterfaceRecord[] {
  return unpack(attempt('cannot list the network interfaces', binding.listInterfaces), readRecord)
}

/** The present state of `record`, perhaps without its addresses, or undefined if it has gone. */
export function rereadInterface(record: InterfaceRecord): InterfaceRecord | undefined {
  const packed = attempt(`cannot read interface ${record.name}`, () => binding.readInterface(record.index))
  return unpack(packed, readRecord)[0]
}

/** The interface that has `name` as its name, as the label of an alias, or as an alternative name. */
export function findNamed(name: string, records: InterfaceRecord[]): { record: InterfaceRecord; alias: string } | null {
  const named = records.find((each) => each.name === name)
  if (named) return { record: named, alias: '' }
  const parent = name !== '' && records.find(({ addresses }) => addresses.some(({ alias }) => alias === name))
  if (parent) return { record: parent, alias: name }
  const index = attempt(`cannot look for interface ${show(name)}`, () => binding.interfaceIndex(name))
  const record = records.find((each) => each.index === index)
  return record ? { record, alias: '' } : null
}

/** Whether the interface has this address. */
export function hasAddress({ addresses }: InterfaceRecord, bytes: Uint8Array): boolean {
  return addresses.some((own) => sameBytes(own.bytes, bytes))
}

/** The names of `records`, for a message. */
export function listNames(records: readonly InterfaceRecord[]): string {
  const names = records.slice(0, 32).map((record) => record.name)
  return names.join(', ') + (records.length > names.length ? ` and ${records.length - names.length} more` : '')
}

/** As `Kind` in the core. */
const KINDS = ['added', 'changed', 'removed'] as const

/** An interface as a change left it. */
export interface RecordChange {
  readonly type: (typeof KINDS)[number]
  readonly record: InterfaceRecord
}

/** What a native watcher hands over. */
export function unpackChanges(packed: Buffer): RecordChange[] {
  return unpack(packed, (from) => ({ type: KINDS[from.byte()], record: readRecord(from) }))
}

function readRecord(from: Unpacker): InterfaceRecord {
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

function readAddress(from: Unpacker): AddressRecord {
  return { bytes: from.bytes() as Uint8Array, prefixLength: from.byte(), broadcast: from.bytes(), alias: from.text() }
}

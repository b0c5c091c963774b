/** Addresses from arguments and from the kernel, for the rest of the package. */

import { invalidType } from '../errors.js'
import { unmapped } from './bytes.js'
import { fromLiteral, type InetAddress, isAddress, makeAddress, partsOf } from './inet-address.js'
import { parseLiteral } from './literal.js'
import { findAll } from './names.js'
import type { LookupOptions } from './options.js'
import { scopeId } from './zone.js'

/** An `InetAddress` or a literal, given as the argument `name`. Never asks DNS. */
export function toAddress(value: unknown, name: string): InetAddress {
  return isAddress(value) ? value : fromLiteral(checkText(value, name), name)
}

/** As `toAddress`, and looks a host name up. `options` concern that lookup alone. */
export async function resolveAddress(value: unknown, name: string, options?: LookupOptions): Promise<InetAddress> {
  if (isAddress(value)) return value
  const text = checkText(value, name)
  if (text !== '' && parseLiteral(text) === undefined) return (await findAll(text, options))[0]
  return fromLiteral(text, name)
}

/** The scope id, or 0 if there is none. */
export function scopeOf(address: InetAddress): number {
  return scopeId(partsOf(address).zone)
}

/** Copies 4 or 16 bytes. A mapped address becomes IPv4, and a `scope` of 0 is none. */
export function addressFrom(bytes: Uint8Array, scope = 0): InetAddress {
  const own = unmapped(new Uint8Array(bytes))
  return makeAddress({ bytes: own, zone: scope !== 0 && own.length === 16 ? scope : undefined })
}

function checkText(value: unknown, name: string): string {
  if (typeof value !== 'string') throw invalidType(name, 'an InetAddress or a string', value)
  return value
}

/** The zone of an IPv6 address: which link it is meant on. */

import { show } from '../errors.js'
import { type Link, listLinks, nameLinks } from '../interface/links.js'
import { isLinkLocal, isSiteLocal } from './bytes.js'
import { type Malformed, parseLiteral } from './literal.js'

/** A scope id, or a link, whose index is the id and whose name shows in the text. */
type Zone = number | Link

/** What an address is made of. Nothing may write to `bytes`, which addresses share. */
export interface Parts {
  readonly bytes: Uint8Array
  readonly zone?: Zone
}

/** The link's index, or 0 for no zone. */
export function scopeId(zone: Zone | undefined): number {
  return typeof zone === 'object' ? zone.index : (zone ?? 0)
}

/** Such as `%eth0` or `%2`, or nothing for no zone. */
export function zoneSuffix(zone: Zone | undefined): string {
  return zone === undefined ? '' : `%${typeof zone === 'object' ? zone.name : zone}`
}

/** As `parseLiteral`, and finds the link that a zone names. */
export function readLiteral(text: string): Parts | Malformed | undefined {
  const literal = parseLiteral(text)
  if (literal === undefined || 'problem' in literal) return literal
  const { bytes, zone } = literal
  if (typeof zone !== 'string') return { bytes, zone }
  const links = listLinks()
  const link = links.find(({ name }) => name === zone)
  if (!link) return { problem: `there is no interface ${show(zone)}, only ${nameLinks(links)}` }
  return scopeTo(bytes, link)
}

/** A link can be a zone if it has an IPv6 address, which for a link- or site-local `bytes` must be of that kind. */
export function scopeTo(bytes: Uint8Array, link: Link): Parts | Malformed {
  const kind = [isLinkLocal, isSiteLocal].find((test) => test(bytes))
  if (link.addresses.some((own) => own.bytes.length === 16 && (kind?.(own.bytes) ?? true))) return { bytes, zone: link }
  return { problem: `${link.name} has no IPv6 address of that scope; give it one, or use its index, ${link.index}` }
}

/** Interfaces from arguments, for the rest of the package. */

import { isAddress, partsOf } from '../address/inet-address.js'
import { MAX_SCOPE } from '../address/literal.js'
import { type Parts, readLiteral } from '../address/zone.js'
import { invalidType, show, systemError } from '../errors.js'
import { checkInteger } from '../validate.js'
import { type Link, listLinks, nameLinks } from './links.js'
import { findByAddress, findByIndex, findByName, isInterface, type NetworkInterface } from './network-interface.js'

/** The interface that the argument `name` stands for. A `NetworkInterface` is taken as it is, even if it has gone. */
export function toInterface(value: unknown, name: string): NetworkInterface {
  if (isInterface(value)) return value
  const links = listLinks()
  const found = find(value, name, links)
  if (found) return found
  const message = `${name} is ${show(value)}, but there is no such interface; choose from ${nameLinks(links)}`
  throw systemError('ENODEV', 'if_nametoindex', message)
}

function find(value: unknown, name: string, links: Link[]): NetworkInterface | null {
  if (typeof value === 'number') return findByIndex(checkInteger(value, name, 0, MAX_SCOPE), links)
  if (isAddress(value)) return findHolder(partsOf(value), links)
  if (typeof value !== 'string') throw invalidType(name, 'a NetworkInterface, or its name, address or index', value)
  const named = findByName(value, links)
  if (named) return named
  const parts = readLiteral(value)
  return parts && !('problem' in parts) ? findHolder(parts, links) : null
}

/** The link that an address stands for. Loopback comes last, since an unnumbered link borrows its address. */
export function findHolder(address: Parts, links: Link[] = listLinks()): NetworkInterface | null {
  const outward = links.filter(({ loopback }) => !loopback)
  return findByAddress(address, outward) ?? findByAddress(address, links)
}

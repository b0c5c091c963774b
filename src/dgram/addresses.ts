/** Addresses as `node:dgram` reads and writes them: always in the socket's family, with zones by name. */

import { type AddressInfo, isIP } from 'node:net'
import { addressFrom, scopeOf, toAddress } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import type { SocketAddress } from '../connection/raw-connection.js'
import { show } from '../errors.js'
import { NetworkInterface } from '../interface/index.js'
import { refusal } from './errors.js'

/** By family, what a socket binds if it is given no address. */
export const WILDCARD = { 4: '0.0.0.0', 6: '::' }
/** By family, where it sends if it is given none. */
export const LOOPBACK = { 4: '127.0.0.1', 6: '::1' }

/** 4, 6, or 0 if `text` is no literal. `isIP` alone refuses some names of interfaces as zones, such as `br_lan`. */
export function literalFamily(text: string): number {
  return isIP(text) || (typeof text === 'string' && isIP(text.split('%', 1)[0]) === 6 ? 6 : 0)
}

/** Refuses with `EINVAL` what is not a literal of that family. */
export function checkFamily(text: string, family: number): void {
  if (literalFamily(text) !== family) throw refusal('EINVAL', `${show(text)} is not an IPv${family} address`)
}

/** A zone that names no interface counts as none. */
export function parseAddress(text: string, family: number): InetAddress {
  checkFamily(text, family)
  const mark = text.indexOf('%')
  if (mark === -1) return toAddress(text, 'address')
  return addressFrom(toAddress(text.slice(0, mark), 'address').getAddress(), findZone(text.slice(mark + 1))?.getIndex())
}

/** Node reads a zone as a name, of which Linux ignores a colon and all after it. On Windows it reads an index. */
function findZone(zone: string): NetworkInterface | null {
  const numbered = /^\d{1,9}$/.test(zone) ? NetworkInterface.getByIndex(Number(zone)) : null
  if (numbered && process.platform === 'win32') return numbered
  return NetworkInterface.getByName(process.platform === 'linux' ? zone.split(':', 1)[0] : zone) ?? numbered
}

/** As `socket.address()` gives it on a socket of `family`. */
export function addressInfo({ address, port }: SocketAddress, family: 4 | 6): AddressInfo {
  const bare = addressFrom(address.getAddress()).toJSON()
  const text = address.family < family ? `::ffff:${bare}` : bare + zoneOf(address)
  return { address: text, family: `IPv${family}`, port }
}

function zoneOf(address: InetAddress): string {
  const scope = scopeOf(address)
  if (scope === 0 || !address.isLinkLocalAddress()) return ''
  return `%${process.platform === 'win32' ? scope : (NetworkInterface.getByIndex(scope)?.getName() ?? scope)}`
}

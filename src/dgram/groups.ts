/** Memberships with the manners of the socket interface: a repeated join and a needless drop are errors. */

import { addressFrom, scopeOf } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import { partsOf } from '../address/inet-address.js'
import type { RawConnection } from '../connection/raw-connection.js'
import { show } from '../errors.js'
import { findHolder } from '../interface/coerce.js'
import { NetworkInterface } from '../interface/index.js'
import { literalFamily, parseAddress } from './addresses.js'
import { refusal } from './errors.js'
import { defaultInterface } from './route.js'

/** The arguments of a membership call. */
export interface GroupRequest {
  group: InetAddress
  /** An address of the interface, or one whose zone is the interface. Null leaves the choice to the routing table. */
  via: InetAddress | null
  source: InetAddress | null
}

/** One group on one interface. */
interface Joined {
  netif: string
  via: InetAddress | null
  /** By source, with '' for any. */
  keys: Map<string, { drop(): void }>
}

/** The arguments of a join or a drop. `via` names an interface by an address or a zone. */
export function readGroup(group: unknown, via: unknown, source?: string): GroupRequest {
  const family = literalFamily(textOf(group)) || 4
  const bare = (text: unknown): InetAddress => addressFrom(parseAddress(textOf(text), family).getAddress())
  return {
    group: bare(group),
    via: via === undefined || via === null ? null : namingInterface(parseAddress(textOf(via), family)),
    source: source === undefined ? null : bare(source),
  }
}

/** Node takes the text of any value. Where there is none, or it could be huge, a rendering stands in and is refused. */
function textOf(value: unknown): string {
  try {
    return Array.isArray(value) || ArrayBuffer.isView(value) ? show(value) : String(value)
  } catch {
    return show(value)
  }
}

/** Null for an address that stands for no interface in particular. Of an IPv6 address only the zone counts. */
export function namingInterface(address: InetAddress): InetAddress | null {
  return (address.family === 4 ? address.isAnyLocalAddress() : scopeOf(address) === 0) ? null : address
}

/** The interface that has an IPv4 address, or that is an IPv6 one's zone. */
export function interfaceNamedBy(via: InetAddress): NetworkInterface | null {
  if (via.family === 6) return NetworkInterface.getByIndex(scopeOf(via))
  const netif = findHolder(partsOf(via))
  if (netif) return netif.getParent() ?? netif
  return via.isLoopbackAddress() ? NetworkInterface.getByInetAddress('127.0.0.1') : null
}

/** The memberships of one socket. */
export class Groups {
  readonly #connection: RawConnection
  readonly #joined = new Map<string, Joined[]>()

  constructor(connection: RawConnection) {
    this.#connection = connection
  }

  add(request: GroupRequest): void {
    const { group, via, source } = this.#check(request)
    const netif = requireInterface(request)
    const all = this.#joined.get(group.toJSON()) ?? []
    const existing = all.find((each) => each.netif === netif)
    const name = source?.toJSON() ?? ''
    if (existing && (source === null || existing.keys.has(name))) {
      throw refusal(source ? 'EADDRNOTAVAIL' : 'EADDRINUSE', `${group.toJSON()} is already joined on ${netif}`)
    }
    // Naming a source narrows a membership that was for any.
    const wide = existing?.keys.get('')
    wide?.drop()
    const joined = existing ?? { netif, via, keys: new Map() }
    try {
      joined.keys.set(name, this.#connection.join(group, netif, source))
    } catch (error) {
      if (wide) joined.keys.set('', this.#connection.join(group, netif, null))
      throw error
    }
    if (wide) joined.keys.delete('')
    if (!existing) this.#joined.set(group.toJSON(), [...all, joined])
  }

  /** Without a source, drops the group with all its sources. */
  drop(request: GroupRequest): void {
    const { group, source } = request
    if (source || group.family === 6) this.#check(request)
    const all = this.#joined.get(group.toJSON()) ?? []
    const joined = find(all, request)
    if (!joined) throw refusal(source ? 'EINVAL' : 'EADDRNOTAVAIL', `${group.toJSON()} is not joined on that interface`)
    for (const name of source ? [source.toJSON()] : [...joined.keys.keys()]) {
      const key = joined.keys.get(name)
      if (!key) throw refusal('EADDRNOTAVAIL', `${group.toJSON()} is not joined for the source ${name}`)
      key.drop()
      joined.keys.delete(name)
    }
    if (joined.keys.size === 0) all.splice(all.indexOf(joined), 1)
    if (all.length === 0) this.#joined.delete(group.toJSON())
  }

  #check(request: GroupRequest): GroupRequest {
    const { group } = request
    if (group.family > this.#connection.socket.family)
      throw refusal('ENOPROTOOPT', `${group.toJSON()} needs a udp6 socket`)
    if (!group.isMulticastAddress()) throw refusal('EINVAL', `${group.toJSON()} is not a multicast address`)
    return request
  }
}

function requireInterface({ group, via }: GroupRequest): string {
  const netif = via ? interfaceNamedBy(via) : defaultInterface(group)
  if (netif) return netif.getName()
  throw refusal('ENODEV', `no interface has the address ${via?.toJSON()}`)
}

function find(all: Joined[], request: GroupRequest): Joined | undefined {
  const { group, via, source } = request
  if (via === null && group.family === 6 && source === null) return all.at(-1)
  // The address that it was joined by still finds it when no interface has that address any more.
  if (via && source === null && interfaceNamedBy(via) === null) return all.find((each) => each.via?.equals(via))
  const netif = requireInterface(request)
  return all.find((each) => each.netif === netif)
}

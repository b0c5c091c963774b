/** Memberships with the manners of the socket interface: a repeated join and a needless drop are errors. */

import { addressFrom, scopeOf } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import { partsOf } from '../address/inet-address.js'
import type { Core } from '../connection/core.js'
import type { MembershipKey } from '../connection/membership/key.js'
import { withoutAlias } from '../connection/membership/links.js'
import { show } from '../errors.js'
import { findHolder } from '../interface/coerce.js'
import { NetworkInterface } from '../interface/index.js'
import { literalFamily, parseAddress } from './addresses.js'
import { refusal } from './errors.js'
import { defaultInterface } from './route.js'

/** The arguments of a membership call. */
export interface GroupRequest {
  group: InetAddress
  /** An address of the link, or one whose zone is the link. Null leaves the choice to the routing table. */
  via: InetAddress | null
  source: InetAddress | null
}

/** One group on one link. */
interface Joined {
  link: string
  via: InetAddress | null
  /** By source, with '' for any. */
  keys: Map<string, MembershipKey>
}

/** The arguments of a join or a drop. `via` names a link by an address or a zone. */
export function readGroup(group: unknown, via: unknown, source?: string): GroupRequest {
  const family = literalFamily(textOf(group)) || 4
  const bare = (text: unknown): InetAddress => addressFrom(parseAddress(textOf(text), family).getAddress())
  return {
    group: bare(group),
    via: via === undefined || via === null ? null : namingLink(parseAddress(textOf(via), family)),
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

/** Null for an address that stands for no link in particular. Of an IPv6 address only the zone counts. */
export function namingLink(address: InetAddress): InetAddress | null {
  return (address.family === 4 ? address.isAnyLocalAddress() : scopeOf(address) === 0) ? null : address
}

/** The link that has an IPv4 address, or that is an IPv6 one's zone. */
export function linkNamedBy(via: InetAddress): NetworkInterface | null {
  if (via.family === 6) return NetworkInterface.getByIndex(scopeOf(via))
  const link = findHolder(partsOf(via))
  if (link) return withoutAlias(link)
  return via.isLoopbackAddress() ? NetworkInterface.getByInetAddress('127.0.0.1') : null
}

/** The memberships of one socket. */
export class Groups {
  readonly #core: Core
  readonly #joined = new Map<string, Joined[]>()

  constructor(core: Core) {
    this.#core = core
  }

  add(request: GroupRequest): void {
    const { group, via, source } = this.#check(request)
    const link = requireLink(request)
    const all = this.#joined.get(group.toJSON()) ?? []
    const existing = all.find((each) => each.link === link)
    const name = source?.toJSON() ?? ''
    if (existing && (source === null || existing.keys.has(name))) {
      throw refusal(source ? 'EADDRNOTAVAIL' : 'EADDRINUSE', `${group.toJSON()} is already joined on ${link}`)
    }
    // Naming a source narrows a membership that was for any.
    const wide = existing?.keys.get('')
    wide?.drop()
    const joined = existing ?? { link, via, keys: new Map() }
    try {
      joined.keys.set(name, this.#core.memberships.join(group, link, source, true))
    } catch (error) {
      if (wide) joined.keys.set('', this.#core.memberships.join(group, link, null, true))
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
    if (group.family > this.#core.socket.family) throw refusal('ENOPROTOOPT', `${group.toJSON()} needs a udp6 socket`)
    if (!group.isMulticastAddress()) throw refusal('EINVAL', `${group.toJSON()} is not a multicast address`)
    return request
  }
}

function requireLink({ group, via }: GroupRequest): string {
  const link = via ? linkNamedBy(via) : defaultInterface(group)
  if (link) return link.getName()
  throw refusal('ENODEV', `no interface has the address ${via?.toJSON()}`)
}

function find(all: Joined[], request: GroupRequest): Joined | undefined {
  const { group, via, source } = request
  if (via === null && group.family === 6 && source === null) return all.at(-1)
  // The address that it was joined by still finds it when no link has that address any more.
  if (via && source === null && linkNamedBy(via) === null) return all.find((each) => each.via?.equals(via))
  const link = requireLink(request)
  return all.find((each) => each.link === link)
}

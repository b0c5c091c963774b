/** A connection's memberships, by link. They follow the link's name through its removal and return. */

import type { InetAddress } from '../../address/index.js'
import { type CodedError, limitExceeded } from '../../errors.js'
import { toInterface } from '../../interface/coerce.js'
import { NetworkInterface } from '../../interface/index.js'
import type { InterfaceChange } from '../../interface/observe.js'
import type { Core } from '../core.js'
import { checkGroup, checkReceivable, checkSource, checkZone } from './checks.js'
import type { MembershipKey } from './key.js'
import { currentLink, withoutAlias } from './links.js'
import { identify, Membership } from './membership.js'

/** The most pairs of group and link on one connection. */
const MAX_MEMBERSHIPS = 4096

interface JoinedLink {
  readonly name: string
  readonly groups: Map<string, Membership>
  /** What the listeners were last told, or what was so at the first join. */
  isUp: boolean
}

export class Memberships {
  readonly #core: Core
  readonly #links = new Map<string, JoinedLink>()
  size = 0

  constructor(core: Core) {
    this.#core = core
  }

  all(): Membership[] {
    return [...this.#links.values()].flatMap(({ groups }) => [...groups.values()])
  }

  *byLink(): Generator<[name: string, memberships: Membership[]]> {
    for (const { name, groups } of this.#links.values()) yield [name, [...groups.values()]]
  }

  /** `evenIfUseless` joins where this socket could never receive the group, as `node:dgram` does. */
  join(groupLike: unknown, netif: unknown, sourceLike: unknown, evenIfUseless = false): MembershipKey {
    const core = this.#core
    const group = checkGroup(groupLike)
    const source = optionalSource(sourceLike, group)
    core.lifecycle.checkOpen()
    if (!evenIfUseless) checkReceivable(group, core.socket)
    try {
      // Watching starts before the link is looked at, so that no change falls between.
      core.socket.followLinks(true)
      const link = currentLink(netif, 'interface')
      checkZone(group, link)
      checkZone(source, link)
      const existing = this.#links.get(link.getName())?.groups.get(identify(group))
      if (existing === undefined) return this.#add(new Membership(core, group, link), source)
      if (!existing.isInKernel || existing.link.getIndex() !== link.getIndex()) existing.restore(link)
      existing.link = link
      return existing.join(source)
    } finally {
      core.refreshLinks()
    }
  }

  drop(groupLike: unknown, netif: unknown, source: unknown): void {
    const group = checkGroup(groupLike)
    const sender = optionalSource(source, group)
    this.#find(group, netif)?.drop(sender)
  }

  dropAll(group: unknown, netif: unknown): void {
    this.#find(checkGroup(group), netif)?.dropAll()
  }

  /** Does nothing unless the group is joined there for any source. */
  setBlocked(groupLike: unknown, netif: unknown, source: unknown, blocked: boolean): void {
    const group = checkGroup(groupLike)
    const sender = checkSource(source, group)
    const membership = this.#find(group, netif)
    if (membership?.keyFor(null)) membership[blocked ? 'block' : 'unblock'](sender)
  }

  /** Called by a membership that has lost its last key. */
  forget({ link, group }: Membership): void {
    const joined = this.#links.get(link.getName())
    if (joined?.groups.delete(identify(group))) this.size--
    if (joined?.groups.size === 0) this.#links.delete(joined.name)
    this.#core.refreshLinks()
  }

  closed(): void {
    for (const membership of this.all()) membership.keys.clear()
    this.#links.clear()
    this.size = 0
  }

  linkChanged({ type, interface: link }: InterfaceChange): void {
    const joined = this.#links.get(link.getName())
    if (joined === undefined) return
    const memberships = [...joined.groups.values()]
    const isOn = (each: Membership): boolean => each.isInKernel && each.link.getIndex() === link.getIndex()
    let failure: Error | undefined
    if (type === 'removed') {
      for (const membership of memberships.filter(isOn)) membership.withdraw()
    } else if (!memberships.every(isOn)) {
      try {
        // News can be late: the name may belong to a newer link by now.
        if (NetworkInterface.getByName(joined.name)?.getIndex() !== link.getIndex()) return
        for (const membership of memberships) if (!isOn(membership)) membership.restore(link)
      } catch (error) {
        if ((error as CodedError).code !== 'ENODEV') failure = error as Error
      }
    }
    const isUp = type !== 'removed' && link.isUp() && memberships.every(isOn)
    if (isUp !== joined.isUp) {
      joined.isUp = isUp
      const keys = memberships.flatMap((membership) => [...membership.keys.values()])
      this.#core.emit(isUp ? 'linkUp' : 'linkDown', { interface: joined.name, keys })
    }
    if (failure) this.#core.report(failure)
  }

  #add(membership: Membership, source: InetAddress | null): MembershipKey {
    const { group, link } = membership
    const name = link.getName()
    if (this.size >= MAX_MEMBERSHIPS) {
      const message = `Cannot join ${group.toJSON()} on ${name}: a connection holds at most ${MAX_MEMBERSHIPS} groups`
      throw limitExceeded(`${message}; drop some, or open another`)
    }
    // The link may have been renamed, with the news still on its way.
    for (const other of this.#links.values()) {
      const twin = other.name === name ? undefined : other.groups.get(identify(group))
      if (twin?.link.getIndex() === link.getIndex()) twin.withdraw()
    }
    const joined = this.#links.get(name) ?? { name, groups: new Map(), isUp: link.isUp() }
    const key = membership.join(source)
    this.#links.set(name, joined)
    joined.groups.set(identify(group), membership)
    this.size++
    return key
  }

  /** A name finds its memberships also while no link has it. */
  #find(group: InetAddress, netif: unknown): Membership | undefined {
    const known = typeof netif === 'string' ? this.#links.get(netif) : undefined
    const joined = known ?? this.#links.get(withoutAlias(toInterface(netif, 'interface')).getName())
    return joined?.groups.get(identify(group))
  }
}

function optionalSource(value: unknown, group: InetAddress): InetAddress | null {
  return value === undefined || value === null ? null : checkSource(value, group)
}

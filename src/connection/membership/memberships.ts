/** A connection's memberships, by link. They follow the link's name through its removal and return. */

import type { InetAddress } from '../../address/index.js'
import { type CodedError, limitExceeded } from '../../errors.js'
import { toInterface } from '../../interface/coerce.js'
import type { InterfaceChange, NetworkInterface } from '../../interface/index.js'
import { isInterface } from '../../interface/network-interface.js'
import { nextTick } from '../../scheduler.js'
import type { Core } from '../core.js'
import { checkGroup, checkReceivable, checkSource, checkZone } from './checks.js'
import type { MembershipKey } from './key.js'
import { currentLink, isCurrent, linkIfThere, withoutAlias } from './links.js'
import { identify, Membership } from './membership.js'

/** The most pairs of group and link on one connection. */
const MAX_MEMBERSHIPS = 4096

/** Below these MTUs, Linux takes a family's stack off a link, and forgets its groups. */
const LEAST_MTU = { 4: 68, 6: 1280 }

interface JoinedLink {
  readonly name: string
  readonly groups: Map<string, Membership>
  /** What the listeners were last told, or what was so at the first join. */
  isUp: boolean
  /** The link as it was found since its last change, which spares a join the listing of every link. */
  found: NetworkInterface | undefined
}

/** What the joins and drops of a connection go to. */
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
      const link = this.#resolve(netif)
      checkZone(group, link)
      checkZone(source, link)
      const joined = this.#links.get(link.getName())
      const existing = joined?.groups.get(identify(group))
      if (joined === undefined || existing === undefined) return this.#add(new Membership(core, group, link), source)
      if (!existing.isOn(link)) {
        this.#restore(existing, link)
        nextTick(() => this.#announce(joined, link, link.isUp()))
      }
      existing.link = link
      return existing.join(source)
    } finally {
      if (this.size === 0) core.refreshLinks()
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
    if (this.size === 0) this.#core.refreshLinks()
  }

  closed(): void {
    for (const membership of this.all()) membership.keys.clear()
    this.#links.clear()
    this.size = 0
  }

  linkChanged({ type, interface: link }: InterfaceChange): void {
    const joined = this.#links.get(link.getName())
    if (joined === undefined) return
    joined.found = undefined
    const memberships = [...joined.groups.values()]
    const lost = memberships.filter(
      (each) => each.isOn(link) && (type === 'removed' || link.getMTU() < LEAST_MTU[each.group.family]),
    )
    // What came while they held may still wait in the kernel, and has to be read before the filter forgets them.
    if (lost.length > 0) this.#core.socket.counters(true)
    for (const each of lost) each.withdraw()
    let failure: Error | undefined
    const missing = type === 'removed' ? [] : memberships.filter((each) => !each.isOn(link))
    if (missing.length > 0) failure = this.#restoreAll(missing, link)
    this.#announce(joined, link, type !== 'removed' && link.isUp())
    if (failure && this.#core.lifecycle.isOpen) this.#core.report(failure)
  }

  /** One that fails does not hold up the others. Returns the first error that is not the link's going again. */
  #restoreAll(memberships: Membership[], announced: NetworkInterface): Error | undefined {
    let link: NetworkInterface | null
    try {
      link = linkIfThere(announced)
    } catch (error) {
      return error as Error
    }
    // News can be late: the name may belong to a newer link by now, whose own news will follow.
    if (link?.getIndex() !== announced.getIndex()) return undefined
    let failure: Error | undefined
    for (const membership of memberships) {
      try {
        this.#restore(membership, link)
      } catch (error) {
        if ((error as CodedError).code !== 'ENODEV') failure ??= error as Error
      }
    }
    return failure
  }

  #restore(membership: Membership, link: NetworkInterface): void {
    this.#withdrawTwins(membership.group, link)
    membership.restore(link)
  }

  /** The link may have been renamed, with the news still on its way and the group still joined under the old name. */
  #withdrawTwins(group: InetAddress, link: NetworkInterface): void {
    const id = identify(group)
    for (const { name, groups } of this.#links.values()) {
      const twin = name === link.getName() ? undefined : groups.get(id)
      if (twin?.isOn(link)) twin.withdraw()
    }
  }

  /** Tells the listeners, if it is news. A link counts as up only with all its memberships in place. */
  #announce(joined: JoinedLink, link: NetworkInterface, isRunning: boolean): void {
    const memberships = [...joined.groups.values()]
    const isUp = isRunning && memberships.every((each) => each.isOn(link))
    if (isUp === joined.isUp || this.#links.get(joined.name) !== joined) return
    joined.isUp = isUp
    const keys = memberships.flatMap((membership) => [...membership.keys.values()])
    this.#core.emit(isUp ? 'linkUp' : 'linkDown', { interface: joined.name, keys })
  }

  #resolve(netif: unknown): NetworkInterface {
    const name = isInterface(netif) ? withoutAlias(netif).getName() : netif
    const known = typeof name === 'string' ? this.#links.get(name)?.found : undefined
    if (known && isCurrent(known)) return known
    const link = currentLink(netif, 'interface')
    const joined = this.#links.get(link.getName())
    if (joined) joined.found = link
    return link
  }

  #add(membership: Membership, source: InetAddress | null): MembershipKey {
    const { group, link } = membership
    const name = link.getName()
    if (this.size >= MAX_MEMBERSHIPS) {
      const message = `Cannot join ${group.toJSON()} on ${name}: a connection holds at most ${MAX_MEMBERSHIPS} groups`
      throw limitExceeded(`${message}; drop some, or open another`)
    }
    this.#withdrawTwins(group, link)
    const joined = this.#links.get(name) ?? { name, groups: new Map(), isUp: link.isUp(), found: link }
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

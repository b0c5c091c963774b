/** Network interfaces, as Java presents them. */

import { type InspectOptionsStylized, inspect } from 'node:util'
import { sameBytes } from '../address/bytes.js'
import { toAddress } from '../address/coerce.js'
import { type AddressLike, type InetAddress, partsOf } from '../address/inet-address.js'
import { MAX_SCOPE } from '../address/literal.js'
import { type Parts, scopeId } from '../address/zone.js'
import { invalidValue } from '../errors.js'
import { checkInteger, checkOptions, checkSignal, checkString } from '../validate.js'
import { addressOn, InterfaceAddress } from './interface-address.js'
import { type Link, type LinkAddress, listLinks, rereadLink } from './links.js'
import type { InterfaceChange } from './observe.js'
import { watchLinks } from './watch.js'

/** An interface, its name, one of its addresses, or its index. */
export type InterfaceLike = NetworkInterface | InetAddress | string | number

/** An interface as a plain record. */
export interface NetworkInterfaceJSON {
  /** As `getName()`. */
  name: string
  /** As `getDisplayName()`. */
  displayName: string
  /** As `getIndex()`. */
  index: number
  /** As `getMTU()`. */
  mtu: number
  /** `getHardwareAddress()` as text, such as `02:00:5e:10:00:01`. */
  mac: string | null
  /** As `isUp()`. */
  up: boolean
  /** As `isLoopback()`. */
  loopback: boolean
  /** As `isPointToPoint()`. */
  pointToPoint: boolean
  /** As `isVirtual()`. */
  virtual: boolean
  /** As `supportsMulticast()`. */
  multicast: boolean
  /** `getInterfaceAddresses()`, each as its own record. */
  addresses: ReturnType<InterfaceAddress['toJSON']>[]
}

const KEY = Symbol('NetworkInterface')
/** The one own property: without it, deep comparison would find all interfaces equal. */
const NAME = Symbol('name')

/** @internal `fixed` keeps the state in `link` for good, where it would be read afresh. */
export let interfaceOf: (link: Link, alias?: string, fixed?: boolean) => NetworkInterface
/** @internal The snapshot that an interface was made from. */
export let linkOf: (netif: NetworkInterface) => Link
/** @internal Unlike `instanceof`, not fooled by an object that only has the prototype. */
export let isInterface: (value: unknown) => value is NetworkInterface

/**
 * A network interface, or an alias of one such as `eth0:1`. Its name, index and addresses are those of the moment when
 * it was found; its flags, MTU and hardware address are read at each call.
 */
export class NetworkInterface {
  readonly #link: Link
  readonly #alias: string
  readonly #fixed: boolean

  static {
    interfaceOf = (link, alias = '', fixed = false) => new NetworkInterface(KEY, link, alias, fixed)
    linkOf = (netif) => netif.#link
    isInterface = (value): value is NetworkInterface => typeof value === 'object' && value !== null && #link in value
  }

  private constructor(key: symbol, link: Link, alias: string, fixed: boolean) {
    if (key !== KEY) throw invalidValue('An interface has no public constructor; use NetworkInterface.getByName')
    this.#link = link
    this.#alias = alias
    this.#fixed = fixed
    Reflect.set(this, NAME, this.getName())
    Object.freeze(this)
  }

  /** Every interface in order of index, even if it is down or has no address. Aliases are found under their parents. */
  static getNetworkInterfaces(): NetworkInterface[] {
    return listLinks().map((link) => interfaceOf(link))
  }

  /** The interface or alias with this name, or null. */
  static getByName(name: string): NetworkInterface | null {
    return findByName(checkString(name, 'name'), listLinks())
  }

  /** The interface with this index, or null. */
  static getByIndex(index: number): NetworkInterface | null {
    return findByIndex(checkInteger(index, 'index', 0, MAX_SCOPE), listLinks())
  }

  /** The first interface that has this address, or null. A zone, if there is one, must match. */
  static getByInetAddress(address: AddressLike): NetworkInterface | null {
    return findByAddress(partsOf(toAddress(address, 'address')), listLinks())
  }

  /**
   * Every change to an interface from this call on, until the loop is left or `signal` aborts, which throws
   * `ABORT_ERR`. It keeps the process alive while a change is awaited.
   */
  static watch(options?: { signal?: AbortSignal }): AsyncIterableIterator<InterfaceChange> {
    return watchLinks(checkSignal(checkOptions(options).signal))
  }

  /** The system's name for it, such as `eth0`. */
  getName(): string {
    return this.#alias || this.#link.name
  }

  /** The adapter's description on Windows, and elsewhere the name. */
  getDisplayName(): string {
    return this.#link.description || this.getName()
  }

  /** The system's index for it. An alias has its parent's. */
  getIndex(): number {
    return this.#link.index
  }

  /** The largest packet that it carries, in bytes. */
  getMTU(): number {
    return this.#state().mtu
  }

  /** The hardware (MAC) address, or null if it has none. */
  getHardwareAddress(): Uint8Array | null {
    return hardwareOf(this.#state())?.slice() ?? null
  }

  /** Its addresses, those of its aliases included. Each IPv6 one has this interface as its zone. */
  getInetAddresses(): InetAddress[] {
    return this.#addresses().map((own) => addressOn(this.#link, own))
  }

  /** Its addresses, with their prefix lengths and broadcast addresses. */
  getInterfaceAddresses(): InterfaceAddress[] {
    return this.#addresses().map((own) => new InterfaceAddress(this.#link, own))
  }

  /** Its aliases. */
  getSubInterfaces(): NetworkInterface[] {
    const aliases = new Set(this.#alias ? [] : this.#link.addresses.map(({ alias }) => alias).filter(Boolean))
    return [...aliases].map((alias) => interfaceOf(this.#link, alias, this.#fixed))
  }

  /** The interface that this is an alias of, or null. */
  getParent(): NetworkInterface | null {
    return this.#alias ? interfaceOf(this.#link, '', this.#fixed) : null
  }

  /** Whether it is switched on and has a carrier. False once it has been removed. */
  isUp(): boolean {
    return isUp(this.#state())
  }

  /** Whether it is a loopback interface. */
  isLoopback(): boolean {
    return this.#link.loopback
  }

  /** Whether it leads to just one other host, as a tunnel does. */
  isPointToPoint(): boolean {
    return this.#state().pointToPoint
  }

  /** Whether it is an alias. A bridge, a VLAN or a veth is an interface in its own right. */
  isVirtual(): boolean {
    return this.#alias !== ''
  }

  /** Whether the system marks it as able to carry multicast. */
  supportsMulticast(): boolean {
    return this.#state().multicast
  }

  /** Whether `other` is a `NetworkInterface` with the same name and the same addresses, in any order. */
  equals(other: unknown): boolean {
    if (!isInterface(other) || other.getName() !== this.getName()) return false
    const [ours, theirs] = [this, other].map((each) => each.#addresses().map(({ bytes }) => bytes.join()))
    return ours.sort().join(' ') === theirs.sort().join(' ')
  }

  /** The same number as in Java: the hash of the name. */
  hashCode(): number {
    const units = this.getName().split('')
    return units.reduce((hash, unit) => (Math.imul(hash, 31) + unit.charCodeAt(0)) | 0, 0)
  }

  /** As in Java: `name:eth0 (eth0)`. */
  toString(): string {
    return `name:${this.getName()} (${this.getDisplayName()})`
  }

  /** All that is known of it, as a plain record. */
  toJSON(): NetworkInterfaceJSON {
    return this.#describe(this.#state())
  }

  /** @internal Shows the state in which it was found, since printing must not fail. */
  [inspect.custom](depth: number, options: InspectOptionsStylized): string {
    if (depth < 0) return options.stylize(`[NetworkInterface ${this.getName()}]`, 'special')
    const record = this.#describe(this.#link)
    const addresses = record.addresses.map(({ address, prefixLength }) => `${address}/${prefixLength}`)
    return `NetworkInterface ${inspect({ ...record, addresses }, { ...options, depth: 1 })}`
  }

  #describe(state: Link): NetworkInterfaceJSON {
    const hardware = hardwareOf(state)
    return {
      name: this.getName(),
      displayName: this.getDisplayName(),
      index: state.index,
      mtu: state.mtu,
      mac: hardware && Array.from(hardware, (byte) => byte.toString(16).padStart(2, '0')).join(':'),
      up: isUp(state),
      loopback: state.loopback,
      pointToPoint: state.pointToPoint,
      virtual: this.isVirtual(),
      multicast: state.multicast,
      addresses: this.getInterfaceAddresses().map((address) => address.toJSON()),
    }
  }

  #addresses(): readonly LinkAddress[] {
    const { addresses } = this.#link
    return this.#alias ? addresses.filter(({ alias }) => alias === this.#alias) : addresses
  }

  #state(): Link {
    return this.#fixed ? this.#link : (rereadLink(this.#link) ?? { ...this.#link, running: false })
  }
}

function isUp(link: Link): boolean {
  return link.enabled && link.running
}

function hardwareOf({ hardware, loopback }: Link): Uint8Array | null {
  return !loopback && hardware?.some((byte) => byte !== 0) ? hardware : null
}

/** @internal The name may be an alias. */
export function findByName(name: string, links: Link[]): NetworkInterface | null {
  const link = links.find((each) => each.name === name)
  if (link) return interfaceOf(link)
  const parent = name !== '' && links.find(({ addresses }) => addresses.some(({ alias }) => alias === name))
  return parent ? interfaceOf(parent, name) : null
}

/** @internal Null if `links` has no such index. */
export function findByIndex(index: number, links: Link[]): NetworkInterface | null {
  const link = links.find((each) => each.index === index)
  return link ? interfaceOf(link) : null
}

/** @internal A zone narrows the search to its link. */
export function findByAddress({ bytes, zone }: Parts, links: Link[]): NetworkInterface | null {
  const scope = scopeId(zone)
  const link = links.find(
    ({ index, addresses }) => (scope === 0 || scope === index) && addresses.some((own) => sameBytes(own.bytes, bytes)),
  )
  return link ? interfaceOf(link) : null
}

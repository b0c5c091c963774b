/** Socket options: their ranges, and the warning for a capped buffer. */

import { isAddress, partsOf } from '../address/inet-address.js'
import { hasAddress } from '../host/interfaces.js'
import { readLiteral } from '../host/zone.js'
import type { InterfaceChange, NetworkInterface } from '../interface/index.js'
import { recordOf } from '../interface/network-interface.js'
import { sameBytes } from '../ip/bytes.js'
import { attempt } from '../native/errors.js'
import { checkBoolean, checkInteger, checkOneOf } from '../validate.js'
import type { Core } from './core.js'
import { currentLink } from './membership/links.js'
import type { SocketOptions } from './types.js'

/** The largest size of a socket buffer: the system takes an `int`. */
export const MAX_BUFFER = 2 ** 31 - 1

/** The range of each number, or null for a switch. */
const RANGES = {
  multicastTtl: [0, 255],
  multicastLoopback: null,
  ttl: [1, 255],
  tos: [0, 255],
  broadcast: null,
  receiveBufferSize: [1, MAX_BUFFER],
  sendBufferSize: [1, MAX_BUFFER],
} as const

/** Every socket option, in the order in which opening sets them. */
export const OPTION_NAMES = ['multicastInterface', ...Object.keys(RANGES)] as (keyof SocketOptions)[]

type BufferName = 'receiveBufferSize' | 'sendBufferSize'

/** What to tell someone who wants a larger buffer than the kernel grants. */
export function bufferRemedy(name: BufferName, size: number): string {
  const linux = name === 'receiveBufferSize' ? 'net.core.rmem_max' : 'net.core.wmem_max'
  if (process.platform === 'win32') return 'ask for less'
  return `raise the limit with \`sysctl -w ${process.platform === 'linux' ? linux : 'kern.ipc.maxsockbuf'}=${size}\``
}

/** Gets and sets the options of one socket. */
export class Settings {
  readonly #core: Core
  #outgoing: NetworkInterface | null = null
  /** The IPv4 address by which the caller named that link. */
  #wantedSource: Uint8Array | undefined
  /** The same while it is the source of multicast, which is while the link has it. */
  #source: Uint8Array | undefined
  /** The size last asked for by the caller. */
  requestedReceiveBuffer: number | undefined

  constructor(core: Core) {
    this.#core = core
  }

  get namesLink(): boolean {
    return this.#outgoing !== null
  }

  get(option: unknown): SocketOptions[keyof SocketOptions] {
    const name = checkOneOf(option, 'name', OPTION_NAMES)
    this.#core.lifecycle.checkOpen()
    if (name === 'multicastInterface') return this.#outgoing
    const value = attempt(name, () => this.#core.socket.native.get(name))
    return RANGES[name] ? value : value !== 0
  }

  set(option: unknown, value: unknown): void {
    const name = checkOneOf(option, 'name', OPTION_NAMES)
    this.#core.lifecycle.checkOpen()
    if (name === 'multicastInterface') {
      const netif = value === null ? null : currentLink(value, name)
      // A name such as `7` also reads as an address.
      const from = ipv4In(value)
      this.#setOutgoing(netif, netif && from && hasAddress(recordOf(netif), from) ? from : undefined)
      this.#wantedSource = this.#source
      return
    }
    const range = RANGES[name]
    const number = range ? checkInteger(value, name, range[0], range[1]) : Number(checkBoolean(value, name))
    attempt(`${name} ${value}`, () => this.#core.socket.native.set(name, number))
    if (name === 'receiveBufferSize') this.requestedReceiveBuffer = number
    if (name === 'receiveBufferSize' || name === 'sendBufferSize') this.#warnIfCapped(name, number)
  }

  /** As Grizzly's setters do. */
  grow(name: BufferName, size: unknown): void {
    const wanted = checkInteger(size, 'size', -MAX_BUFFER, MAX_BUFFER)
    if (wanted > (this.get(name) as number)) this.set(name, wanted)
  }

  /** The outgoing link is followed by name, as memberships are. Writes from an address that it has lost would fail. */
  linkChanged({ type, interface: link }: InterfaceChange): void {
    if (type === 'removed' || link.getName() !== this.#outgoing?.getName()) return
    const wanted = this.#wantedSource
    const isHeld = wanted && link.getInetAddresses().some((own) => sameBytes(partsOf(own).bytes, wanted))
    const source = isHeld ? wanted : undefined
    if (type === 'changed' && source === this.#source) return
    try {
      this.#setOutgoing(currentLink(link, 'multicastInterface'), source)
    } catch {
      // The link has gone again. A write fails by itself if it must, and the next return is heard.
    }
  }

  #setOutgoing(link: NetworkInterface | null, from: Uint8Array | undefined): void {
    // Left to itself, Linux sends over loopback from the address of some other link.
    const source =
      from ?? (link?.isLoopback() ? ipv4In(link.getInetAddresses().find(({ family }) => family === 4)) : null)
    const subject = `multicastInterface ${link?.getName() ?? null}`
    attempt(subject, () => this.#core.socket.native.setMulticastInterface(link?.getIndex() ?? 0, source))
    this.#outgoing = link
    this.#source = from
    this.#core.refreshLinks()
  }

  #warnIfCapped(name: BufferName, wanted: number): void {
    const granted = this.get(name) as number
    if (granted >= wanted) return
    process.emitWarning(`${name} ${wanted} was capped at ${granted} bytes; ${bufferRemedy(name, wanted)}`, {
      type: 'InetcastWarning',
      code: 'INETCAST_BUFFER_CAPPED',
    })
  }
}

/** The bytes of `value`, if it is an IPv4 address. */
function ipv4In(value: unknown): Uint8Array | undefined {
  const parts = isAddress(value) ? partsOf(value) : typeof value === 'string' ? readLiteral(value) : undefined
  return parts && 'bytes' in parts && parts.bytes.length === 4 ? parts.bytes : undefined
}

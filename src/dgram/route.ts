/** Finds the link on which the kernel would join a group if it were given none. Nothing is sent. */

import { readFileSync } from 'node:fs'
import { addressFrom } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import { openRawConnection } from '../connection/raw-connection.js'
import type { CodedError } from '../errors.js'
import { NetworkInterface } from '../interface/index.js'
import { binding } from '../native/binding.js'
import { refusal } from './errors.js'

interface Route {
  /** The destination and its prefix length. */
  bytes: Buffer
  length: number
  metric: number
  link: string
}

/** Throws `ENODEV` if no route leads to the group. */
export function defaultLink(group: InetAddress): NetworkInterface {
  const link = linkOfRoute(group) ?? linkOfSource(group)
  if (link) return link
  throw refusal('ENODEV', `no route leads to ${group.toJSON()}; name the interface, or add a route`)
}

/**
 * Linux says it outright. The source address would mislead there: a route may name that of another link, and a link
 * with no address of the group's scope borrows one.
 */
function linkOfRoute(group: InetAddress): NetworkInterface | null {
  const bytes = group.getAddress()
  if (group.family === 4) {
    // The way back to an address is the kernel's own choice of route to it, routing rules included.
    const index = binding.sourcePath(bytes, bytes, 0)?.wayBack
    return index === undefined ? null : NetworkInterface.getByIndex(index)
  }
  const [best] = linuxRoutes6()
    .filter((route) => route.length >= 4 && covers(route, bytes))
    .sort((a, b) => b.length - a.length || a.metric - b.metric)
  return best ? NetworkInterface.getByName(best.link) : null
}

function linuxRoutes6(): Route[] {
  let table: string
  try {
    table = readFileSync('/proc/net/ipv6_route', 'latin1')
  } catch {
    return []
  }
  const rows = table.split('\n').map((line) => line.trim().split(/\s+/))
  return rows.slice(0, -1).map(route6)
}

function route6([destination, length, , , , metric, , , , link]: string[]): Route {
  const hex = (text: string): number => Number.parseInt(text, 16)
  return { bytes: Buffer.from(destination, 'hex'), length: hex(length), metric: hex(metric), link }
}

function covers({ bytes, length }: Route, address: Uint8Array): boolean {
  return bytes.every((byte, index) => {
    const ignored = Math.min(8, Math.max(0, 8 * (index + 1) - length))
    return (byte ^ address[index]) >> ignored === 0
  })
}

/** Connecting a socket makes the kernel choose a route, and so a source address. */
function linkOfSource(group: InetAddress): NetworkInterface | null {
  const bytes = group.getAddress()
  // A group of link scope cannot be connected to without naming the link, so its global twin stands in.
  if (group.family === 6) bytes[1] |= 0x0e
  try {
    const connection = openRawConnection({ peer: { address: addressFrom(bytes), port: 9 } })
    connection.terminate()
    return NetworkInterface.getByInetAddress(connection.socket.local.address)
  } catch (error) {
    if (['ENETUNREACH', 'EHOSTUNREACH', 'EADDRNOTAVAIL'].includes((error as CodedError).code)) return null
    throw error
  }
}

/** Endpoints in the form that the binding takes: the address (16 bytes), the scope (4) and the port (4). */

import { addressFrom, scopeOf } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import { binding } from '../native/binding.js'
import type { SocketAddress } from './types.js'

/** In bytes. */
export const { ENDPOINT_SIZE } = binding

/** An IPv4 address goes in its mapped form. */
export function encodeEndpoint({ address, port }: SocketAddress): Buffer {
  const bytes = Buffer.allocUnsafe(ENDPOINT_SIZE).fill(0)
  if (address.family === 4) bytes.writeUInt16BE(0xffff, 10)
  bytes.set(address.getAddress(), address.family === 4 ? 12 : 0)
  bytes.writeUInt32LE(scopeOf(address), 16)
  bytes.writeUInt32LE(port, 20)
  return bytes
}

/** A mapped address comes back as IPv4. */
export function decodeEndpoint(bytes: Buffer): SocketAddress {
  return { address: addressFrom(bytes.subarray(0, 16), bytes.readUInt32LE(16)), port: bytes.readUInt32LE(20) }
}

/** For messages, such as `10.0.0.1:80` or `[::1]:80`. */
export function describeEndpoint({ address, port }: SocketAddress): string {
  return address.family === 6 ? `[${address.toJSON()}]:${port}` : `${address.toJSON()}:${port}`
}

/** 0.0.0.0 or ::. */
export function wildcard(family: 4 | 6): InetAddress {
  return addressFrom(new Uint8Array(family === 4 ? 4 : 16))
}

/** What the 4 or 16 bytes of an address say. */

/** Compares from the end, where neighbouring addresses differ. */
export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let index = a.length - 1; index >= 0; index--) if (a[index] !== b[index]) return false
  return true
}

/** Whether the first `count` bytes are all zero. */
export function startsWithZeros(bytes: Uint8Array, count: number): boolean {
  for (let index = 0; index < count; index++) if (bytes[index] !== 0) return false
  return true
}

/** Whether this is `::ffff:a.b.c.d`. */
export function isMapped(bytes: Uint8Array): boolean {
  return bytes.length === 16 && bytes[10] === 0xff && bytes[11] === 0xff && startsWithZeros(bytes, 10)
}

/** The IPv4 address inside a mapped one; any other as it is. */
export function unmapped(bytes: Uint8Array): Uint8Array {
  return isMapped(bytes) ? bytes.slice(12) : bytes
}

/** An IPv4 address as `::ffff:a.b.c.d`; an IPv6 one as it is. */
export function mapped(bytes: Uint8Array): Uint8Array {
  return bytes.length === 4 ? Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, ...bytes) : bytes
}

/** 169.254.0.0/16 or fe80::/10. */
export function isLinkLocal(bytes: Uint8Array): boolean {
  return bytes.length === 4 ? bytes[0] === 169 && bytes[1] === 254 : bytes[0] === 0xfe && (bytes[1] & 0xc0) === 0x80
}

/** The private ranges of IPv4, or fec0::/10. */
export function isSiteLocal(bytes: Uint8Array): boolean {
  const first = bytes[0]
  const second = bytes[1]
  if (bytes.length === 16) return first === 0xfe && (second & 0xc0) === 0xc0
  return first === 10 || (first === 172 && (second & 0xf0) === 16) || (first === 192 && second === 168)
}

/** 224.0.0.0/4 or ff00::/8. */
export function isMulticast(bytes: Uint8Array): boolean {
  return bytes.length === 4 ? bytes[0] >> 4 === 14 : bytes[0] === 0xff
}

type MulticastScope = 'node' | 'link' | 'site' | 'organization' | 'global'

const SCOPES: Record<number, MulticastScope> = { 1: 'node', 2: 'link', 5: 'site', 8: 'organization', 14: 'global' }

/** How far a group reaches, if this is a group in a range that has a name. */
export function multicastScope(bytes: Uint8Array): MulticastScope | undefined {
  if (!isMulticast(bytes)) return undefined
  if (bytes.length === 16) return SCOPES[bytes[1] & 0x0f]
  if (bytes[0] === 224 && bytes[1] === 0 && bytes[2] === 0) return 'link'
  if (bytes[0] !== 239) return 'global'
  if (bytes[1] === 255) return 'site'
  return (bytes[1] & 0xfc) === 192 ? 'organization' : undefined
}

/** Java's `hashCode`, which for IPv6 sums four words made of signed bytes. */
export function hashBytes(bytes: Uint8Array): number {
  if (bytes.length === 4) return (bytes[0] << 24) | (bytes[1] << 16) | (bytes[2] << 8) | bytes[3]
  return bytes.reduce((sum, byte, index) => (sum + (((byte << 24) >> 24) << (24 - 8 * (index % 4)))) | 0, 0)
}

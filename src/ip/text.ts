/** Addresses as text. */

/** Dotted decimal, or RFC 5952 exactly as Node writes it. */
export function formatAddress(bytes: Uint8Array, offset = 0, length = bytes.length): string {
  if (length === 4) return `${bytes[offset]}.${bytes[offset + 1]}.${bytes[offset + 2]}.${bytes[offset + 3]}`
  // The first of the longest runs of two or more zero groups.
  let start = -1
  let size = 1
  for (let index = 0, run = 0; index < 8; index++) {
    run = group(bytes, offset, index) === 0 ? run + 1 : 0
    if (run > size) {
      size = run
      start = index + 1 - run
    }
  }
  if (start === -1) return groups(bytes, offset, 0, 8)
  if (start === 0 && size === 6) return `::${formatAddress(bytes, offset + 12, 4)}`
  if (start === 0 && size === 5 && group(bytes, offset, 5) === 0xffff) {
    return `::ffff:${formatAddress(bytes, offset + 12, 4)}`
  }
  return `${groups(bytes, offset, 0, start)}::${groups(bytes, offset, start + size, 8)}`
}

/** As Java writes it: IPv6 in eight groups. */
export function formatInFull(bytes: Uint8Array): string {
  return bytes.length === 4 ? formatAddress(bytes) : groups(bytes, 0, 0, 8)
}

function group(bytes: Uint8Array, offset: number, index: number): number {
  return (bytes[offset + 2 * index] << 8) | bytes[offset + 2 * index + 1]
}

function groups(bytes: Uint8Array, offset: number, from: number, to: number): string {
  let text = ''
  for (let index = from; index < to; index++) {
    text += (index > from ? ':' : '') + group(bytes, offset, index).toString(16)
  }
  return text
}

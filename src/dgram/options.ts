/** Socket options in the units, and with the refusals, of `node:dgram`. */

import type { Core } from '../connection/core.js'
import { MAX_BUFFER } from '../connection/settings.js'
import { attempt } from '../native/errors.js'
import { literalFamily, parseAddress } from './addresses.js'
import { bufferSizeFailed, notBound, refusal } from './errors.js'
import { linkNamedBy, namingLink } from './groups.js'

/** Which of the two kernel buffers. */
export type Direction = 'recv' | 'send'

const BUFFERS = { recv: 'receiveBufferSize', send: 'sendBufferSize' } as const
/** Linux doubles a buffer size, and Node reports it doubled. */
const SCALE = process.platform === 'linux' ? 2 : 1

/** Sets the size, if one is given, and returns it. A capped size draws no warning, since it draws none from Node. */
export function bufferSize(core: Core | undefined, direction: Direction, size?: number): number {
  const name = BUFFERS[direction]
  try {
    if (size !== undefined && size > MAX_BUFFER) throw refusal('EINVAL', `${size} is more than ${MAX_BUFFER}`)
    if (!core) throw notBound()
    if (size) attempt(`${name} ${size}`, () => core.socket.native.set(name, size))
    return SCALE * core.connection.getOption(name)
  } catch (error) {
    throw bufferSizeFailed(`uv_${direction}_buffer_size`, error)
  }
}

/** Returns what sets it, since bad text is refused before the socket is looked at. */
export function multicastInterface(text: string): (core: Core) => void {
  const address = parseAddress(text, literalFamily(text) || 4)
  return ({ connection, socket }) => {
    if (address.family > socket.family) throw refusal('ENOPROTOOPT', `${text} needs a udp6 socket`)
    const link = namingLink(address) && linkNamedBy(address)
    if (!link && namingLink(address)) throw refusal('EADDRNOTAVAIL', `no interface has the address ${text}`)
    // An address of the link is passed on as such, for it is also the one to send from.
    const isOwn = address.family === 4 && link?.getInetAddresses().some((each) => each.equals(address))
    connection.setOption('multicastInterface', isOwn ? address : link)
  }
}

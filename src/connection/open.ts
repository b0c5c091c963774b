/** Turns options into a bound, attached and configured socket. */

import { throwIfAborted } from '../abort.js'
import { resolveAddress } from '../address/coerce.js'
import type { InetAddress } from '../address/index.js'
import { invalidValue } from '../errors.js'
import { checkNetworkAccess } from '../permission.js'
import { checkBoolean, checkInteger, checkNumber, checkObject, checkOneOf, checkSignal } from '../validate.js'
import { Core } from './core.js'
import { wildcard } from './endpoint.js'
import { OPTION_NAMES } from './settings.js'
import { Socket } from './socket.js'
import { checkRunning, leastLoaded, toTransport } from './transport.js'
import type { ConnectionOptions, SocketAddress } from './types.js'
import type { UdpConnection } from './udp-connection.js'
import { checkDestination } from './write/destination.js'

const MIB = 1024 * 1024
/** Asked for when no size is given. The kernel may grant less. */
export const DEFAULT_RECEIVE_BUFFER = 8 * MIB

/** Options whose names have been looked up. */
interface ResolvedOptions extends ConnectionOptions {
  address?: InetAddress
  peer?: SocketAddress
  /** False if nobody will ask for destinations, interfaces or timestamps. Not an option of the API. */
  details?: false
}

/** Looks up the host names in `address` and `peer`. */
export async function resolveOptions(given: ConnectionOptions): Promise<ResolvedOptions> {
  const { address, peer, ...rest } = given
  const options: ResolvedOptions = rest
  const signal = checkSignal(options.signal)
  throwIfAborted(signal)
  const family = options.family === undefined ? undefined : checkOneOf(options.family, 'family', [4, 6])
  if (address !== undefined) options.address = await resolveAddress(address, 'address', { family, signal })
  if (peer !== undefined) {
    const port = checkInteger(checkObject(peer, 'peer').port, 'peer.port', 1, 65535)
    const lookup = { family: family ?? options.address?.family, signal }
    options.peer = { address: await resolveAddress(peer.address, 'peer.address', lookup), port }
  }
  return options
}

/** `front` makes the connection. `finish` may do more to it: if anything fails, nothing is left open. */
export function openCore(
  options: ResolvedOptions,
  front: (core: Core) => UdpConnection,
  finish?: (core: Core) => void,
): Core {
  throwIfAborted(options.signal)
  const socket = bind(options)
  const core = new Core(socket)
  try {
    core.connection = front(core)
    socket.adopt(core, options.signal)
    for (const name of OPTION_NAMES) if (options[name] !== undefined) core.settings.set(name, options[name])
    const { maxAsyncWriteQueueSize = socket.transport.getMaxPendingBytesPerConnection() } = options
    core.writer.setLimit(maxAsyncWriteQueueSize, 'maxAsyncWriteQueueSize')
    core.writer.direct = socket.transport.isAllowDirectWrite()
    if (options.peer) socket.connect(checkDestination(options.peer, socket))
    socket.attach(leastLoaded(socket.transport))
    finish?.(core)
  } catch (error) {
    socket.close()
    throw error
  }
  core.refresh()
  core.lifecycle.opened()
  return core
}

function bind(options: ResolvedOptions): Socket {
  const { port = 0, maxBacklogBytes = 64 * MIB, maxBatchDelay = 0.25 } = options
  const family = options.family ?? options.address?.family ?? options.peer?.address.family ?? 4
  const address = options.address ?? wildcard(family)
  if (address.family > family) {
    throw invalidValue(`address ${address.toJSON()} is IPv6, but the family is 4; leave one of them out`)
  }
  const flag = (name: keyof ConnectionOptions, otherwise = false): boolean =>
    options[name] === undefined ? otherwise : checkBoolean(options[name], name)
  const config = {
    ipv6: family === 6,
    reuseAddress: flag('reuseAddress'),
    reusePort: flag('reusePort'),
    ipv6Only: flag('ipv6Only') && family === 6,
    unicast: flag('unicast', true),
    details: options.details !== false,
    receiveOffload: flag('receiveOffload'),
    receiveBufferSize: DEFAULT_RECEIVE_BUFFER,
    maxBacklogBytes: checkInteger(maxBacklogBytes, 'maxBacklogBytes', 1, Number.MAX_SAFE_INTEGER),
    maxBatchDelay: checkNumber(maxBatchDelay, 'maxBatchDelay', 0, 1000),
  }
  const transport = toTransport(options.transport)
  checkRunning(transport)
  checkNetworkAccess('bind', address)
  return new Socket({ address, port: checkInteger(port, 'port', 0, 65535) }, config, transport)
}

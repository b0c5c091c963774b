/** Sends one datagram whose host has been looked up, and calls back when and how `node:dgram` would. */

import type { Core } from '../connection/core.js'
import { type Destination, toDestination } from '../connection/write/destination.js'
import { nextTick } from '../scheduler.js'
import { checkFamily, parseAddress } from './addresses.js'
import type { SendRequest } from './arguments.js'
import { failed, refusal } from './errors.js'

/** For each socket, its sends that went by way of a promise and have not called back. No later one may overtake them. */
const unsettled = new WeakMap<Core, number>()

/** `address` is undefined for the peer. A failure is told to the callback or to nobody. */
export function transmit(core: Core, request: SendRequest, address: string | undefined): void {
  const { parts, port } = request
  // Detached memory has no length, and Node sends it as empty.
  const data =
    parts.length === 1 && parts[0].length > 0 ? parts[0] : Buffer.concat(parts.filter(({ length }) => length > 0))
  const size = data.length
  let failure: unknown
  try {
    const to = destination(core, address, port)
    const stop = core.writer.isBusy || unsettled.get(core) ? 'EAGAIN' : core.writer.sender.sendOne(data, to)
    if (typeof stop === 'string') {
      const settle = (error?: unknown): void => {
        count(core, -1)
        callBack(request, size, error)
      }
      count(core, 1)
      core.connection.write(data, to).then(settle, settle)
      return
    }
    failure = stop
  } catch (error) {
    failure = error
  }
  callBack(request, size, failure)
}

function count(core: Core, change: number): void {
  unsettled.set(core, (unsettled.get(core) ?? 0) + change)
}

/** In a tick, where an exception of the callback cannot turn into a rejection. */
function callBack({ port, host, callback }: SendRequest, size: number, failure: unknown): void {
  if (callback && failure) nextTick(callback, failed('send', failure, { address: host, port }))
  else if (callback) nextTick(callback, null, size)
}

function destination({ socket }: Core, address: string | undefined, port: number | undefined): Destination {
  if (port === undefined) return toDestination(undefined, socket)
  checkFamily(address as string, socket.family)
  if (socket.peer) throw refusal('EISCONN', 'the socket has been connected since this send was called')
  try {
    return toDestination({ address: address as string, port }, socket)
  } catch {
    const parsed = parseAddress(address as string, socket.family)
    if (socket.ipv6Only && parsed.family === 4) throw refusal('ENETUNREACH', 'the socket is ipv6Only')
    return toDestination({ address: parsed, port }, socket)
  }
}

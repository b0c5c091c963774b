/** Writes that block the calling thread, and never touch the queue. */

import { invalidState, timedOut } from '../../errors.js'
import { attempt } from '../../native/errors.js'
import { checkOptions, checkTime } from '../../validate.js'
import type { Core } from '../core.js'
import { Deadline } from '../deadline.js'
import type { Endpoint } from '../types.js'
import { type Destination, toDestination } from './destination.js'
import { toBytes, Write } from './write.js'

/** The wait after ENOBUFS, in milliseconds. */
const BACKOFF = 1

let never: Int32Array | undefined

/** Returns when every datagram has gone or failed. */
export function writeBlocking(core: Core, write: Write, timeout = core.writeTimeout): void {
  const deadline = new Deadline(timeout)
  const { sender } = core.writer
  while (!write.isDone) {
    const obstacle = sender.sendSome(write)
    if (obstacle === undefined) continue
    if (deadline.hasPassed()) {
      sender.abandon(write, timedOut('The write', timeout))
    } else if (obstacle === 'EAGAIN') {
      attempt('a blocking write', () => core.socket.native.waitWritable(deadline.slice()))
    } else {
      never ??= new Int32Array(new SharedArrayBuffer(4))
      Atomics.wait(never, 0, 0, BACKOFF)
    }
  }
  core.monitor.release()
}

/** Returns when the kernel has taken the datagram. */
export function writeSync(core: Core, data: unknown, to: Endpoint | undefined, options?: { timeout?: number }): void {
  const { timeout = core.writeTimeout } = checkOptions(options)
  const bytes = toBytes(data, 'data')
  const destination = toDestination(to, core.socket)
  core.lifecycle.checkWritable()
  if (!core.blocking) throw invalidState('A synchronous write needs blocking mode; call configureBlocking(true) first')
  checkTime(timeout, 'timeout')
  const stop = core.writer.sender.sendOne(bytes, destination)
  const error = typeof stop === 'string' ? sendWhenPossible(core, bytes, destination, timeout) : stop
  core.monitor.release()
  if (error) throw error
}

function sendWhenPossible(core: Core, bytes: Uint8Array, to: Destination, timeout: number): Error | undefined {
  const write = new Write([bytes], false)
  write.to = to
  writeBlocking(core, write, timeout)
  return write.error()
}

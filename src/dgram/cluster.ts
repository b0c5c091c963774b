/** Closes a cluster worker's sockets when it disconnects, as Node does with those that are not bound `exclusive`. */

import type { Cluster } from 'node:cluster'
import type { EventEmitter } from 'node:events'
import { nextTick } from '../scheduler.js'

let closers: Map<EventEmitter, () => void> | undefined

/** Calls `close` when this worker disconnects, or soon if it has. Does nothing in any other process. */
export function closeWithWorker(socket: EventEmitter, close: () => void): void {
  const worker = process.send && (require('node:cluster') as Cluster).worker
  if (!worker) return
  if (!worker.isConnected()) nextTick(close)
  if (closers === undefined) {
    closers = new Map()
    // The program's own 'disconnect' listeners run first, since they may close a socket too.
    worker.once('disconnect', () => nextTick(() => closers?.forEach((each) => void each())))
  }
  closers.set(socket, close)
  socket.once('close', () => closers?.delete(socket))
}

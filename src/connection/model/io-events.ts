/** Enabling, disabling and simulating I/O events, and the switch to blocking mode. */

import { invalidState, invalidValue } from '../../errors.js'
import { attempt } from '../../native/errors.js'
import { checkBoolean } from '../../validate.js'
import type { Core } from '../core.js'
import { READABLE, WRITABLE } from '../socket.js'
import { checkEvent } from './processors.js'

/** Enables or disables an event. Only `'READ'` and `'WRITE'` have an effect. */
export function switchEvent({ lifecycle, monitor, reader, writer }: Core, given: unknown, enabled: boolean): void {
  const event = checkEvent(given)
  if (event !== 'READ' && event !== 'WRITE') return
  // A closing connection sends what it has, and starts nothing: it can only be paused.
  if (!(event === 'READ' && !enabled ? lifecycle.isOpen : lifecycle.acceptsWrites)) return
  monitor.switched(event, enabled)
  if (event === 'READ') {
    reader.paused = !enabled
    reader.poke()
  } else if (lifecycle.acceptsWrites) {
    writer.drain.setEnabled(enabled)
  }
}

/** Has the connection act, in a later turn, as if its socket were ready. */
export function simulateEvent({ socket }: Core, given: unknown): void {
  const event = checkEvent(given)
  if (event !== 'READ' && event !== 'WRITE') {
    throw invalidValue(`Only 'READ' and 'WRITE' can be simulated, not '${event}'`)
  }
  socket.port.post(event === 'READ' ? READABLE : WRITABLE)
}

/** Switches the mode. Blocking is refused while reads or writes are pending. */
export function setBlocking(core: Core, given: unknown): void {
  const blocking = checkBoolean(given, 'blocking')
  core.lifecycle.checkOpen()
  if (blocking && (core.writer.isBusy || core.reader.pulls.size > 0)) {
    throw invalidState('Reads or writes are pending; let them settle before switching to blocking mode')
  }
  attempt('the I/O thread', () => core.socket.native.setReading(!blocking))
  core.blocking = blocking
  core.reader.poke()
  if (!blocking) core.socket.port.post(READABLE)
}

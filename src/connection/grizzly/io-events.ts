/** Enabling, disabling and simulating I/O events. */

import type { Delivery } from '../../delivery/delivery.js'
import { invalidValue } from '../../errors.js'
import type { Flusher } from '../send/flusher.js'
import { READABLE, type Socket, WRITABLE } from '../socket/socket.js'
import type { ConnectionState } from '../socket/state.js'
import { checkEvent, type IOEvent } from './processors.js'

interface Switchable {
  readonly state: ConnectionState
  readonly delivery: Delivery
  readonly writer: { readonly flusher: Flusher }
  readonly monitor: { switched(event: IOEvent, enabled: boolean): void }
}

/** Enables or disables an event. Only `'READ'` and `'WRITE'` have an effect. */
export function switchEvent({ state, delivery, writer, monitor }: Switchable, given: unknown, enabled: boolean): void {
  const event = checkEvent(given)
  if (event !== 'READ' && event !== 'WRITE') return
  // A closing connection sends what it has, and starts nothing: it can only be paused.
  if (!(event === 'READ' && !enabled ? state.isOpen : state.acceptsWrites)) return
  monitor.switched(event, enabled)
  if (event === 'READ') delivery.setPaused(!enabled)
  else if (state.acceptsWrites) writer.flusher.setEnabled(enabled)
}

/** Has the connection act, in a later turn, as if its socket were ready. */
export function simulateEvent(socket: Socket, given: unknown): void {
  const event = checkEvent(given)
  if (event !== 'READ' && event !== 'WRITE') {
    throw invalidValue(`Only 'READ' and 'WRITE' can be simulated, not '${event}'`)
  }
  socket.notifier.post(event === 'READ' ? READABLE : WRITABLE)
}

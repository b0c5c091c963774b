/** Changes to interfaces, for the rest of the package. */

import { observeRecords } from '../host/monitor.js'
import type { Cancel } from '../scheduler.js'
import { changeOf, type InterfaceChange } from './network-interface.js'

/** As `observeRecords`, with each interface as a `NetworkInterface`. */
export function observeInterfaces(
  listener: (change: InterfaceChange) => void,
  onError?: (error: Error) => void,
): Cancel {
  return observeRecords((change) => listener(changeOf(change)), onError)
}

/** Whether a connection is open, closing or closed. */

import { connectionClosed } from '../../errors.js'

/** Every part may read this. Only `Lifecycle` changes it. */
export class ConnectionState {
  /** True until the socket has closed, also while the last writes go out. */
  isOpen = true
  acceptsWrites = true
  cause: Error | undefined

  checkOpen(): void {
    if (!this.isOpen) throw connectionClosed(this.cause)
  }

  checkWritable(): void {
    if (!this.acceptsWrites) throw connectionClosed(this.cause)
  }
}

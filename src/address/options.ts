/** The options of a lookup. */

/** How to look a name up. */
export interface LookupOptions {
  /** Only addresses of this family. Default: both. */
  family?: 4 | 6
  /** How long to wait, in milliseconds, before rejecting with `ETIMEDOUT`. Default: as long as the system takes. */
  timeout?: number
  /** Rejects with `ABORT_ERR` at once. */
  signal?: AbortSignal
}

/**
 * The little-endian records in which probes cross the binding, many to a call.
 *
 * | Offset | Request                        | Offset | Report                                            |
 * |--------|--------------------------------|--------|---------------------------------------------------|
 * | 0      | id, u32                        | 0      | id, u32                                           |
 * | 4      | scope, u32                     | 4      | method                                            |
 * | 8      | interface, u32                 | 5      | reason, or 255 for a failure                      |
 * | 12     | port, u16                      | 6      | responder's length; 0 for none, 1 for the target  |
 * | 14, 15 | TTL, method                    | 8      | round trip, f64                                   |
 * | 16     | timeout, f64                   | 16     | responder                                         |
 * | 24, 28 | address's length, address      |        |                                                   |
 */

import { type Parts, scopeId } from '../host/zone.js'
import { isLinkLocal, unmapped } from '../ip/bytes.js'

/** In the order of the core's `Method`. */
export const METHODS = ['icmp', 'tcp', 'auto'] as const
/** In the order of the core's `Reason`. */
const REASONS = ['reply', 'connected', 'refused', 'timeout', 'ttl-exceeded', 'unreachable'] as const
const LAST_REACHABLE = REASONS.indexOf('refused')
const FAILED = 255
const TARGET = 1

const REQUEST = 44
const REPORT = 32
const REQUESTS_A_CALL = 128
const REPORTS_A_CALL = 1024

/** Checked options. */
export interface Settings {
  timeout: number
  ttl: number
  /** The index of the interface, or 0 for any. */
  interfaceIndex: number
  method: (typeof METHODS)[number]
  port: number
  signal: AbortSignal | undefined
}

/** How a probe ended. If the target itself answered, `responder` is the very object that was probed. */
export interface Report {
  reachable: boolean
  method: 'icmp' | 'tcp'
  reason: (typeof REASONS)[number]
  rtt: number | null
  responder: Parts | null
}

/** Requests on their way to the addon. */
export class Requests {
  readonly #bytes = new Uint8Array(REQUESTS_A_CALL * REQUEST)
  readonly #view = new DataView(this.#bytes.buffer)
  #end = 0

  get isEmpty(): boolean {
    return this.#end === 0
  }

  get isFull(): boolean {
    return this.#end === this.#bytes.length
  }

  add(id: number, address: Uint8Array, scope: number, settings: Settings): void {
    const view = this.#view
    const at = this.#end
    view.setUint32(at, id, true)
    view.setUint32(at + 4, scope, true)
    view.setUint32(at + 8, settings.interfaceIndex, true)
    view.setUint16(at + 12, settings.port, true)
    view.setUint8(at + 14, settings.ttl)
    view.setUint8(at + 15, METHODS.indexOf(settings.method))
    view.setFloat64(at + 16, settings.timeout, true)
    view.setUint8(at + 24, address.length)
    this.#bytes.set(address, at + 28)
    this.#end += REQUEST
  }

  /** Empties the list. The bytes last until the next `add`. */
  take(): Uint8Array {
    const records = this.#bytes.subarray(0, this.#end)
    this.#end = 0
    return records
  }
}

/** Reports as the addon left them. */
export class Reports {
  readonly bytes = new Uint8Array(REPORTS_A_CALL * REPORT)
  readonly #view = new DataView(this.bytes.buffer)

  id(index: number): number {
    return this.#view.getUint32(index * REPORT, true)
  }

  failed(index: number): boolean {
    return this.bytes[index * REPORT + 5] === FAILED
  }

  reachable(index: number): boolean {
    return this.bytes[index * REPORT + 5] <= LAST_REACHABLE
  }

  /** `interfaceIndex` is the interface that the probe was told to use, or 0. */
  result(index: number, target: Parts, interfaceIndex: number): Report {
    const at = index * REPORT
    const length = this.bytes[at + 6]
    const other =
      length > TARGET ? responder(unmapped(this.bytes.slice(at + 16, at + 16 + length)), target, interfaceIndex) : null
    return {
      reachable: this.reachable(index),
      method: METHODS[this.bytes[at + 4]] as Report['method'],
      reason: REASONS[this.bytes[at + 5]],
      rtt: length === 0 ? null : this.#view.getFloat64(at + 8, true),
      responder: length === TARGET ? target : other,
    }
  }
}

function responder(bytes: Uint8Array, target: Parts, interfaceIndex: number): Parts {
  const scope = interfaceIndex || scopeId(target.zone)
  return { bytes, zone: scope !== 0 && bytes.length === 16 && isLinkLocal(bytes) ? scope : undefined }
}

/** The options of a lookup. */

import { throwIfAborted } from '../abort.js'
import { now } from '../scheduler.js'
import { checkBoolean, checkOneOf, checkOptions, checkSignal, checkTime } from '../validate.js'
import { ORDERS, type Settings } from './names.js'
import { Resolver, serviceOf } from './resolver.js'

/** How to look a name up. */
export interface LookupOptions {
  /** Only addresses of this family. Default: both. */
  family?: 4 | 6
  /** With a `family` of 6: a host that has only IPv4 addresses yields each as the `Inet6Address` `::ffff:a.b.c.d`. */
  v4Mapped?: boolean
  /** Which family comes first; `verbatim` keeps the system's order. Default: `ipv4first`, as in Java. */
  order?: 'ipv4first' | 'ipv6first' | 'verbatim'
  /** How long to wait, in milliseconds, before rejecting with `ETIMEDOUT`. Default: as long as the system takes. */
  timeout?: number
  /** Rejects with `ABORT_ERR` at once. */
  signal?: AbortSignal
  /** Whose cache and threads to use. Default: `Resolver.default`. */
  resolver?: Resolver
}

/** How to look the name of an address up. */
export type ReverseOptions = Pick<LookupOptions, 'timeout' | 'signal' | 'resolver'>

const FAMILIES = [4, 6] as const

/** Starts the clock, and throws if the signal has aborted. */
export function checkLookupOptions(options: LookupOptions | undefined): Settings {
  const { family, v4Mapped = false, order = 'ipv4first', timeout = Infinity, signal, resolver } = checkOptions(options)
  const settings: Settings = {
    family: family === undefined ? 0 : checkOneOf(family, 'family', FAMILIES),
    v4Mapped: checkBoolean(v4Mapped, 'v4Mapped') && family === 6,
    order: checkOneOf(order, 'order', ORDERS),
    timeout: checkTime(timeout, 'timeout'),
    deadline: timeout === Infinity ? Infinity : now() + timeout,
    signal: checkSignal(signal),
    service: serviceOf(resolver === undefined ? Resolver.default : resolver, 'resolver'),
  }
  throwIfAborted(signal)
  return settings
}

/** Reachability: what `InetAddress.isReachable` and `InetAddress.probe` do. */

import { throwIfAborted } from '../../abort.js'
import { invalidType, invalidValue } from '../../errors.js'
import { toInterface } from '../../interface/coerce.js'
import { isInterface } from '../../interface/network-interface.js'
import { microtask } from '../../scheduler.js'
import { checkInteger, checkOneOf, checkOptions, checkSignal, checkTime } from '../../validate.js'
import type { InetAddress } from '../inet-address.js'
import { type Caller, start } from './prober.js'
import { METHODS, type Settings } from './records.js'
import type { ProbeOptions, ProbeResult } from './types.js'

export type { ProbeOptions, ProbeResult }

const DEFAULTS: Settings = { timeout: 5000, ttl: 0, link: 0, method: 'auto', port: 7, signal: undefined }

/** Probes `address`, and tells how that ended. */
export function probeAddress(address: InetAddress, options?: ProbeOptions): Promise<ProbeResult> {
  return run(address, true, fromOptions, options)
}

/** `args` are those of any form of `isReachable`. */
export function isAddressReachable(address: InetAddress, args: unknown[]): Promise<boolean> {
  return run(address, false, fromArguments, args)
}

function run<Result, Input>(
  target: InetAddress,
  detailed: boolean,
  check: (input: Input) => Settings,
  input: Input,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const settings = check(input)
    throwIfAborted(settings.signal)
    start({ target, settings, detailed, resolve: resolve as Caller['resolve'], reject, stopListening: undefined })
  })
}

function fromArguments(args: unknown[]): Settings {
  const first = args[0]
  if (args.length === 2) {
    throw invalidValue('isReachable takes (timeout), (netif, ttl, timeout) or (options), not two arguments')
  }
  if (args.length > 2) {
    return {
      ...DEFAULTS,
      ttl: checkTtl(args[1]),
      timeout: checkTime(args[2], 'timeout'),
      link: linkIndex(first, 'netif'),
    }
  }
  if (typeof first === 'number') return { ...DEFAULTS, timeout: checkTime(first, 'timeout') }
  if (first !== undefined && (typeof first !== 'object' || first === null || isInterface(first))) {
    throw invalidType('The argument of isReachable', 'a timeout in milliseconds or an options object', first)
  }
  return fromOptions(first)
}

function fromOptions(options: ProbeOptions | undefined): Settings {
  const { timeout, ttl, interface: netif, method, port, signal } = checkOptions(options)
  return {
    timeout: timeout === undefined ? DEFAULTS.timeout : checkTime(timeout, 'timeout'),
    ttl: ttl === undefined ? DEFAULTS.ttl : checkTtl(ttl),
    link: linkIndex(netif, 'interface'),
    method: method === undefined ? DEFAULTS.method : checkOneOf(method, 'method', METHODS),
    port: port === undefined ? DEFAULTS.port : checkInteger(port, 'port', 1, 65535),
    signal: checkSignal(signal),
  }
}

function checkTtl(ttl: unknown): number {
  return checkInteger(ttl, 'ttl', 0, 255)
}

/** The interface last looked up, remembered until the next microtask: a sweep names the same one thousands of times. */
let lastLookup: { netif: unknown; link: number } | undefined

function linkIndex(netif: unknown, name: string): number {
  if (netif === undefined || netif === null) return 0
  if (lastLookup?.netif !== netif) {
    lastLookup = { netif, link: toInterface(netif, name).getIndex() }
    microtask(() => {
      lastLookup = undefined
    })
  }
  return lastLookup.link
}

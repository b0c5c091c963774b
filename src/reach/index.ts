/** Reachability: what `InetAddress.isReachable` and `InetAddress.probe` do. */

import { throwIfAborted } from '../abort.js'
import { invalidType, invalidValue } from '../errors.js'
import type { Parts } from '../host/zone.js'
import { microtask } from '../scheduler.js'
import { checkInteger, checkOneOf, checkOptions, checkSignal, checkTime } from '../validate.js'
import { type Caller, start } from './prober.js'
import { METHODS, type Report, type Settings } from './records.js'

/** Reads the arguments that stand for interfaces, whose class is in a higher layer. */
export interface InterfaceArguments {
  isInterface(value: unknown): boolean
  indexOf(value: unknown, name: string): number
}

type Options = Partial<Omit<Settings, 'interfaceIndex'>> & { interface?: unknown }

const DEFAULTS: Settings = { timeout: 5000, ttl: 0, interfaceIndex: 0, method: 'auto', port: 7, signal: undefined }

/** Probes `address`, and tells how that ended. */
export function probeAddress(
  address: Parts,
  options: Options | undefined,
  interfaces: InterfaceArguments,
): Promise<Report> {
  return run(address, true, () => fromOptions(options, interfaces))
}

/** `args` are those of any form of `isReachable`. */
export function isAddressReachable(address: Parts, args: unknown[], interfaces: InterfaceArguments): Promise<boolean> {
  return run(address, false, () => fromArguments(args, interfaces))
}

function run<Result>(target: Parts, detailed: boolean, check: () => Settings): Promise<Result> {
  return new Promise((resolve, reject) => {
    const settings = check()
    throwIfAborted(settings.signal)
    start({ target, settings, detailed, resolve: resolve as Caller['resolve'], reject, stopListening: undefined })
  })
}

function fromArguments(args: unknown[], interfaces: InterfaceArguments): Settings {
  const first = args[0]
  if (args.length === 2) {
    throw invalidValue('isReachable takes (timeout), (netif, ttl, timeout) or (options), not two arguments')
  }
  if (args.length > 2) {
    return {
      ...DEFAULTS,
      ttl: checkTtl(args[1]),
      timeout: checkTime(args[2], 'timeout'),
      interfaceIndex: toIndex(first, 'netif', interfaces),
    }
  }
  if (typeof first === 'number') return { ...DEFAULTS, timeout: checkTime(first, 'timeout') }
  if (first !== undefined && (typeof first !== 'object' || first === null || interfaces.isInterface(first))) {
    throw invalidType('The argument of isReachable', 'a timeout in milliseconds or an options object', first)
  }
  return fromOptions(first, interfaces)
}

function fromOptions(options: Options | undefined, interfaces: InterfaceArguments): Settings {
  const { timeout, ttl, interface: netif, method, port, signal } = checkOptions(options)
  return {
    timeout: timeout === undefined ? DEFAULTS.timeout : checkTime(timeout, 'timeout'),
    ttl: ttl === undefined ? DEFAULTS.ttl : checkTtl(ttl),
    interfaceIndex: toIndex(netif, 'interface', interfaces),
    method: method === undefined ? DEFAULTS.method : checkOneOf(method, 'method', METHODS),
    port: port === undefined ? DEFAULTS.port : checkInteger(port, 'port', 1, 65535),
    signal: checkSignal(signal),
  }
}

function checkTtl(ttl: unknown): number {
  return checkInteger(ttl, 'ttl', 0, 255)
}

/** The interface last looked up, remembered until the next microtask: a sweep names the same one thousands of times. */
let lastLookup: { netif: unknown; interfaceIndex: number } | undefined

function toIndex(netif: unknown, name: string, interfaces: InterfaceArguments): number {
  if (netif === undefined || netif === null) return 0
  if (lastLookup?.netif !== netif) {
    lastLookup = { netif, interfaceIndex: interfaces.indexOf(netif, name) }
    microtask(() => {
      lastLookup = undefined
    })
  }
  return lastLookup.interfaceIndex
}

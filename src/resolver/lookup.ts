/** The forward lookups of `InetAddress`. */

import { hostname } from 'node:os'
import { listInterfaces } from '../host/interfaces.js'
import type { Parts } from '../host/zone.js'
import { checkBoolean, checkString } from '../validate.js'
import { readHost } from './host-name.js'
import { accept, canonicalName, findParts, loopback } from './names.js'
import { checkLookupOptions, type LookupOptions } from './options.js'
import type { Answer } from './system.js'

/** Makes the caller's own kind of address. */
type Make<T> = (parts: Parts, name?: string) => T

/** As `InetAddress.getAllByName`. */
export async function findAll<T>(make: Make<T>, given: unknown, options?: LookupOptions): Promise<T[]> {
  const name = checkString(given ?? '', 'host')
  const settings = checkLookupOptions(options)
  if (name === '') return [make(loopback(settings), 'localhost')]
  const host = readHost(name)
  const found = findParts(name, host, settings)
  const kept = typeof host === 'string' ? name : undefined
  return (found instanceof Promise ? await found : found).map((parts) => make(parts, kept))
}

/** As `InetAddress.getLocalHost`. */
export async function findLocalHost<T>(
  make: Make<T>,
  options?: LookupOptions & { reverseLookup?: boolean },
): Promise<T> {
  const settings = checkLookupOptions(options)
  const reverse = options?.reverseLookup !== undefined && checkBoolean(options.reverseLookup, 'reverseLookup')
  const name = hostname()
  if (name === '' || name === 'localhost') return make(loopback(settings), 'localhost')
  const host = readHost(name)
  const [first] =
    typeof host === 'string'
      ? accept(name, orOwnAddresses(await settings.service.local(host, settings)), settings)
      : await findParts(name, host, settings)
  return make(first, (reverse && (await canonicalName(first, settings))) || name)
}

/** A Mac's own name often does not resolve, so there Java falls back on the addresses of its interfaces. */
function orOwnAddresses(answer: Answer): Answer {
  if (answer.code === undefined || process.platform !== 'darwin') return answer
  const records = listInterfaces().filter((record) => record.enabled && record.addresses.length > 0)
  const outward = records.filter((record) => !record.loopback)
  const addresses = (outward.length > 0 ? outward : records).flatMap((record) =>
    record.addresses.map(({ bytes }) => ({ bytes, zone: bytes.length === 16 ? record : undefined })),
  )
  return { addresses }
}

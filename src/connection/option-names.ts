/** The names of the options. Others are refused: a misspelt `source`, for one, would admit every sender. */

import { invalidValue, show } from '../errors.js'
import type { SubscribeOptions } from './subscribe.js'
import type { ConnectionOptions } from './types.js'

const OF_OPEN = Object.keys({
  address: true,
  port: true,
  family: true,
  peer: true,
  reuseAddress: true,
  reusePort: true,
  ipv6Only: true,
  unicast: true,
  maxBacklogBytes: true,
  maxBatchDelay: true,
  receiveOffload: true,
  maxAsyncWriteQueueSize: true,
  transport: true,
  signal: true,
  multicastInterface: true,
  multicastTtl: true,
  multicastLoopback: true,
  ttl: true,
  tos: true,
  broadcast: true,
  receiveBufferSize: true,
  sendBufferSize: true,
} satisfies Record<keyof ConnectionOptions, true>)

const OF_SUBSCRIBE = Object.keys({
  group: true,
  source: true,
  interface: true,
  waitForInterface: true,
} satisfies Record<Exclude<keyof SubscribeOptions, keyof ConnectionOptions>, true>).concat(OF_OPEN)

/** How much of an unknown name is compared with the known ones. */
const LONGEST_NAME = 64

/** Returns `options`, unless it gives a value to a name that `caller` does not know. */
export function checkOptionNames<T extends object>(options: T, caller: 'subscribe' | 'UdpConnection.open'): T {
  const known = caller === 'subscribe' ? OF_SUBSCRIBE : OF_OPEN
  const name = Object.keys(options).find((each) => !known.includes(each) && options[each as keyof T] !== undefined)
  if (name === undefined) return options
  const other = OF_SUBSCRIBE.includes(name) ? ', and subscribe takes this one' : ''
  throw invalidValue(`${caller} has no option ${show(name)}; the nearest is ${show(nearest(name, known))}${other}`)
}

/** A name that begins the same way wins, so that `sourceAddress` leads to `source` and not to `reuseAddress`. */
function nearest(name: string, known: string[]): string {
  const given = name.slice(0, LONGEST_NAME).toLowerCase()
  const cost = (each: string): number =>
    editDistance(given, each) / Math.max(given.length, each.length) +
    (given.startsWith(each) || each.startsWith(given) ? 0 : 1)
  return known.reduce((best, each) => (cost(each.toLowerCase()) < cost(best.toLowerCase()) ? each : best))
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column)
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1]
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])))
    above = row
  }
  return above[b.length]
}

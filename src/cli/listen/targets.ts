/** From the operands of `listen` to what is to be joined. */

import { isIP } from 'node:net'
import type { InetAddress, NetworkInterface } from '../../index.js'
import { UsageError } from '../arguments.js'
import { findLink, onlyLink, withZone } from '../links.js'
import { parseStreamUrl } from '../stream-url.js'
import { endpoint, quote } from '../text.js'

/** The most groups at once. Each has a socket. */
const MAX_GROUPS = 256

/** One membership, as it was asked for. */
export interface Join {
  link: NetworkInterface
  /** Null for any source. */
  source: string | null
  blocked: string[]
}

/** One group and port, with all that the operands ask of it. */
export interface Target {
  group: InetAddress
  port: number
  joins: Join[]
}

/** `interfaces` are those of `--interface`, for the operands that name none themselves. */
export function readTargets(operands: string[], interfaces: string[]): Target[] {
  if (operands.length === 0) throw new UsageError('Name at least one group, such as 239.1.1.1:5000')
  // All are read before any interface is looked for, so that wrong use is reported first.
  const requests = operands.map(readRequest)
  const common = interfaces.map(findLink)
  const targets = new Map<string, Target>()
  for (const { group, port, own, sources, blocked } of requests) {
    const key = endpoint(group.toJSON(), port)
    const target = targets.get(key) ?? { group, port, joins: [] }
    targets.set(key, target)
    if (targets.size > MAX_GROUPS) throw new UsageError(`${key} is over the limit of ${MAX_GROUPS} groups; name fewer`)
    for (const link of own !== undefined ? [findLink(own)] : common.length > 0 ? common : [onlyLink()]) {
      for (const source of sources.length > 0 ? sources : [null]) {
        const rivals = target.joins.filter((join) => join.link.getIndex() === link.getIndex())
        if (rivals.some((join) => (join.source === null) !== (source === null))) {
          throw new UsageError(`${key} is named both with a source and without; keep one`)
        }
        const twin = rivals.find((join) => join.source === source)
        if (twin) twin.blocked = [...twin.blocked, ...blocked]
        else target.joins.push({ link, source, blocked })
      }
    }
  }
  return [...targets.values()]
}

function readRequest(text: string) {
  const { host, zone, port, source, parameters } = parseStreamUrl(text, ['sources', 'block', 'localaddr'])
  const group = literal(host, 'group', text)
  if (!group.isMulticastAddress()) {
    throw new UsageError(`${quote(host)} is not a multicast group; those are in 224.0.0.0/4 and ff00::/8`)
  }
  const senders = (list: string | undefined): string[] =>
    list?.split(',').map((each) => literal(each.replace(/^\[(.*)\]$/, '$1'), 'source', text).toJSON()) ?? []
  const sources = [...senders(source), ...senders(parameters.get('sources'))]
  const blocked = senders(parameters.get('block'))
  if (sources.length > 0 && blocked.length > 0) {
    throw new UsageError(`${quote(text)} both names sources and blocks some; keep one`)
  }
  return { group, port, own: zone ?? parameters.get('localaddr'), sources, blocked }
}

/** Stricter than `ofLiteral`, which would take the slip `239.1.1` for 239.1.0.1. */
function literal(text: string, role: string, whole: string): InetAddress {
  if (isIP(text)) return withZone(text)
  throw new UsageError(`The ${role} of ${quote(whole)} must be an IP address, not ${quote(text)}`)
}

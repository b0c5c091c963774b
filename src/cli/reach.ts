/** `inetcast reach` */

import { InetAddress, type ProbeOptions, type ProbeResult } from '../index.js'
import { anyText, type Command, Exit, familyOf, integer, milliseconds, oneOf, parse, UsageError } from './arguments.js'
import { findLink } from './links.js'
import { stdout } from './output.js'
import { printable, round } from './text.js'

/** One line of output. */
interface Outcome extends Omit<ProbeResult, 'method' | 'reason'> {
  host: string
  address: InetAddress | null
  method: ProbeResult['method'] | null
  reason: ProbeResult['reason'] | 'unresolved' | 'error'
  error: { code: string; message: string } | null
}

/** Longer names are not lined up. */
const WIDEST_HOST = 40

/** Probes all the hosts at once, and prints each result as it comes. */
export const run: Command = async (args) => {
  const { options, operands: hosts } = parse(args, {
    ttl: integer(0, 255),
    interface: anyText,
    timeout: milliseconds,
    method: oneOf('auto', 'icmp', 'tcp'),
    port: integer(1, 65535),
    ipv4: 'flag',
    ipv6: 'flag',
    json: 'flag',
  })
  if (hosts.length === 0) throw new UsageError('Name at least one host')
  if (hosts.includes('')) throw new UsageError('One of the hosts is empty; give a name or an address')
  const { ttl, timeout = 5000, port, method = port === undefined ? 'auto' : 'tcp' } = options
  if (method === 'icmp' && port !== undefined) throw new UsageError('ICMP has no ports; leave out --port or --method')
  const family = familyOf(options)
  const link = options.interface === undefined ? null : findLink(options.interface)
  const width = hosts.reduce((most, host) => Math.min(Math.max(most, host.length), WIDEST_HOST), 0)

  let exit: Exit = Exit.success
  const report = async (host: string): Promise<void> => {
    const outcome = await probe(host, family, { ttl, timeout, port, method, interface: link })
    // Set at once, to hold even if the reader leaves before the last result.
    if (!outcome.reachable) process.exitCode = exit = Exit.failure
    if (options.json) stdout.json(outcome)
    else stdout.line(`${printable(host).padEnd(width)}  ${verdict(outcome)}  ${printable(detail(outcome))}`)
  }
  await Promise.all(hosts.map(report))
  return exit
}

async function probe(host: string, family: 4 | 6 | undefined, options: ProbeOptions): Promise<Outcome> {
  let address: InetAddress | null = null
  try {
    address = await InetAddress.getByName(host, { family, timeout: options.timeout })
    const { reachable, method, reason, rtt, responder } = await address.probe(options)
    return { host, address, reachable, method, reason, rtt: rtt && round(rtt), responder, error: null }
  } catch (failure) {
    const { code, message } = failure as NodeJS.ErrnoException
    if (code === undefined) throw failure
    const reason = address ? 'error' : 'unresolved'
    return {
      host,
      address,
      reachable: false,
      method: null,
      reason,
      rtt: null,
      responder: null,
      error: { code, message },
    }
  }
}

function verdict({ reachable }: Outcome): string {
  return reachable ? stdout.paint('green', 'reachable  ') : stdout.paint('red', 'unreachable')
}

function detail({ host, address, method, reason, rtt, responder, error }: Outcome): string {
  if (error) return `${reason}: ${error.message}`
  const named = address?.toJSON() === host || responder?.equals(address) ? '' : ` (${address?.toJSON()})`
  const from = responder ? ` from ${responder.toJSON()}` : ''
  return `${method} ${reason}${from}${rtt === null ? '' : ` in ${rtt.toFixed(2)} ms`}${named}`
}

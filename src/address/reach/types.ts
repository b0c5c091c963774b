import type { InterfaceLike } from '../../interface/index.js'
import type { InetAddress } from '../inet-address.js'

/** How to probe a host. */
export interface ProbeOptions {
  /** Milliseconds until the host counts as unreachable. Default 5000; 0 sends one request and does not wait. */
  timeout?: number
  /** The most hops that a request may take, up to 255. Default 0, which is the system's own. */
  ttl?: number
  /** The interface to leave by. Default `null`: the one that the routes choose. */
  interface?: InterfaceLike | null
  /** Ends the probe, which then rejects with `ABORT_ERR`. */
  signal?: AbortSignal
  /** Default `'auto'`: ICMP echo where the process may send it, and else TCP. */
  method?: 'auto' | 'icmp' | 'tcp'
  /** The port for TCP. Default 7, the echo port. */
  port?: number
}

/** What a probe found. */
export interface ProbeResult {
  /** True for the reasons `'reply'`, `'connected'` and `'refused'`. */
  reachable: boolean
  /** The method that was used. */
  method: 'icmp' | 'tcp'
  /** What ended the probe. */
  reason: 'reply' | 'connected' | 'refused' | 'timeout' | 'ttl-exceeded' | 'unreachable'
  /** Milliseconds from the request to its answer, or `null` if nobody answered. */
  rtt: number | null
  /** Who answered: the host itself, or the router that gave up. `null` if nobody did. */
  responder: InetAddress | null
}

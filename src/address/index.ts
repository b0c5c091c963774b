export type { LookupOptions, ReverseOptions } from '../resolver/options.js'
export { Resolver, type ResolverOptions } from '../resolver/resolver.js'
export {
  type AddressLike,
  Inet4Address,
  Inet6Address,
  InetAddress,
  type ProbeOptions,
  type ProbeResult,
} from './inet-address.js'

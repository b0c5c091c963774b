export { type AddressLike, Inet4Address, Inet6Address, InetAddress } from './inet-address.js'
export type { LookupOptions, ReverseOptions } from './options.js'
export type { ProbeOptions, ProbeResult } from './reach/index.js'
export { Resolver, type ResolverOptions } from './resolver.js'

export { type AddressLike, Inet4Address, Inet6Address, InetAddress } from './inet-address.js'
export type { LookupOptions } from './options.js'

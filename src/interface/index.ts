export type { InterfaceAddress } from './interface-address.js'
export { type InterfaceLike, NetworkInterface, type NetworkInterfaceJSON } from './network-interface.js'
export type { InterfaceChange } from './observe.js'

export type { InterfaceAddress } from './interface-address.js'
export {
  type InterfaceChange,
  type InterfaceLike,
  NetworkInterface,
  type NetworkInterfaceJSON,
} from './network-interface.js'

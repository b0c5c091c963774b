export * from './address/index.js'
export * from './connection/index.js'
export { UnknownHostError } from './errors.js'
export * from './interface/index.js'

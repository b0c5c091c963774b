import node from 'node:dgram'
import { BlockList } from 'node:net'
import dgram, { createSocket, type RemoteInfo, Socket, type SocketOptions } from 'inetcast/dgram'

export const wholeModule: typeof node = dgram
export const oursAsTheirs: node.Socket = createSocket('udp4', (data, from) => data.readUInt8(from.size))
export const theirsAsOurs: Socket = node.createSocket('udp4')
export const throughDefault: dgram.Socket = dgram.createSocket('udp6')
export const theirOptions = (options: node.SocketOptions): Socket => createSocket(options)
export const ourOptions = (options: SocketOptions): Socket => node.createSocket(options)
export const sender = (from: node.RemoteInfo): RemoteInfo => from
export const narrowed = (value: unknown) => value instanceof Socket && value.address().port
export class Subclass extends Socket {}

createSocket({ type: 'udp4', reusePort: true, sendBlockList: new BlockList(), receiveBlockList: new BlockList() })
// @ts-expect-error: the type is missing
export const incomplete: dgram.SocketOptions = { reusePort: true }
// @ts-expect-error: no such type
createSocket('udp5')
// @ts-expect-error: a port is a number
createSocket('udp4').connect('80')

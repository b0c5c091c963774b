import node from 'node:dgram'
import dgram from 'inetcast/dgram'

import required = require('inetcast/dgram')

export const throughDefault: dgram.Socket = dgram.createSocket('udp4')
export const throughRequire: node.Socket = required.createSocket('udp4')
export const theirsAsOurs: required.Socket = node.createSocket('udp4')

// For `node --require`: whatever asks for dgram gets inetcast/dgram.
const Module = require('node:module')
const replacement = require('inetcast/dgram')

const load = Module._load
Module._load = (name, ...rest) => (name === 'dgram' || name === 'node:dgram' ? replacement : load(name, ...rest))

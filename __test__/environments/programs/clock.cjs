// Usage: clock.cjs CLOCK MOMENT [worker]. Runs every scenario under a fake clock, and prints the name of each.
const { once } = require('node:events')
const { writeSync } = require('node:fs')
const { Worker } = require('node:worker_threads')
const { SCENARIOS, MOMENTS } = require('./scenarios.cjs')

const [clock, moment, thread] = process.argv.slice(2)
const realSetTimeout = setTimeout

const CLOCKS = {
  sinon() {
    const sinon = require('sinon')
    // By default sinon fakes `process.nextTick` too, which stops `dns.lookup`, and with it `node:dgram`.
    const lookup = (address, _family, callback) => Promise.resolve().then(() => callback(null, address))
    const adapt = (dgram) => ({ createSocket: (type) => dgram.createSocket({ type, lookup }) })
    return { install: () => sinon.useFakeTimers(), restore: () => sinon.restore(), adapt }
  },
  'sinon without nextTick'() {
    const sinon = require('sinon')
    return { install: () => sinon.useFakeTimers({ toNotFake: ['nextTick'] }), restore: () => sinon.restore() }
  },
  'node:test'() {
    const { timers } = require('node:test').mock
    return { install: () => timers.enable(), restore: () => timers.reset() }
  },
}

/** Only the socket keeps the process alive until the datagram comes. Left open without a reference, it lets it end. */
async function stayAlive({ dgram }) {
  const socket = dgram.createSocket('udp4')
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  realSetTimeout(() => socket.send('late', socket.address().port, '127.0.0.1'), 50).unref()
  await once(socket, 'message')
  socket.unref()
}

async function main() {
  const { install, restore, adapt = (dgram) => dgram } = CLOCKS[clock]()
  const load = () => ({ inetcast: require('inetcast'), dgram: adapt(require('inetcast/dgram')) })
  const loaded = MOMENTS[moment]({ install, load, restore })
  for (const [name, scenario] of Object.entries({ ...SCENARIOS, 'staying alive': stayAlive })) {
    await scenario(loaded)
    writeSync(1, `${name}\n`)
  }
}

if (thread === 'worker') new Worker(__filename, { argv: [clock, moment] })
else main()

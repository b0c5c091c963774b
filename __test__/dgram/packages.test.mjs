// Unmodified npm packages over inetcast/dgram, talking to copies of themselves over node:dgram on another host.
import { fileURLToPath } from 'node:url'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'

const { test, lab } = useLab()
const flags = ['--require', fileURLToPath(new URL('redirect.cjs', import.meta.url))]

/** Runs `fn` with dgram redirected, and returns its result and the number of connections that it opened. */
async function redirected(t, fn) {
  const program = `async (tools) => {
    let connections = 0
    tools.require('node:diagnostics_channel').subscribe('inetcast:connection:open', () => connections++)
    console.log(JSON.stringify({ result: await (${fn})(tools), connections }))
  }`
  const { code, stdout, stderr } = await inChild(program, { flags, timeout: 30_000 })
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' })
  return JSON.parse(stdout)
}

test('multicast-dns asks and answers', async (t) => {
  for (const host of [lab.receiver, lab.sender1]) host.sh('ip route add 224.0.0.0/4 dev eth0')
  await lab.sender1.run(async ({ require, state }) => {
    const mdns = require('multicast-dns')({ loopback: false })
    mdns.on('query', () => mdns.query('ours.local', 'TXT'))
    state.answer = new Promise((resolve) => {
      mdns.on('response', ({ answers }, { address }) => {
        mdns.respond([{ name: 'theirs.local', type: 'A', data: '10.1.0.2' }], () => mdns.destroy())
        resolve([String(answers[0].data), address])
      })
    })
    await require('node:events').once(mdns, 'ready')
  })
  const outcome = await redirected(t, async ({ require }) => {
    const mdns = require('multicast-dns')({ loopback: false })
    mdns.on('query', ({ questions: [{ name }] }) => mdns.respond([{ name, type: 'TXT', data: 'hello' }]))
    mdns.query('theirs.local', 'A')
    const [{ answers }, { address, port }] = await require('node:events').once(mdns, 'response')
    await new Promise((resolve) => mdns.destroy(resolve))
    return [answers[0].name, answers[0].data, address, port]
  })
  t.deepEqual(outcome, { result: ['theirs.local', '10.1.0.2', '10.1.0.2', 5353], connections: 1 })
  t.deepEqual(await lab.sender1.run(({ state }) => state.answer), ['hello', '10.1.0.1'])
})

test('sacn sends, and receives more universes than one socket may join', async (t) => {
  await lab.sender1.run(async ({ require }) => {
    const { Receiver, Sender } = require('sacn')
    const options = { iface: '10.1.0.2', reuseAddr: true }
    const senders = Array.from({ length: 30 }, (_, index) => new Sender({ ...options, universe: index + 1 }))
    const receiver = new Receiver({ ...options, universes: [100] })
    receiver.once('packet', async ({ payload }) => {
      for (const sender of senders) await sender.send({ payload: { [sender.universe]: payload[7] } })
    })
    await new Promise(setImmediate)
  })
  const outcome = await redirected(t, async ({ require }) => {
    const { Receiver, Sender } = require('sacn')
    const options = { iface: '10.1.0.1', reuseAddr: true }
    const receiver = new Receiver({ ...options, universes: Array.from({ length: 30 }, (_, index) => index + 1) })
    const sender = new Sender({ ...options, universe: 100 })
    const levels = {}
    const complete = new Promise((resolve) => {
      receiver.on('packet', ({ payload }) => Object.keys(Object.assign(levels, payload)).length === 30 && resolve())
    })
    await sender.send({ payload: { 7: 40 } })
    await complete
    sender.close()
    receiver.close()
    return levels
  })
  const levels = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [index + 1, 40]))
  t.deepEqual(outcome, { result: levels, connections: 2 })
})

test('osc gives each message of a burst its own address and arguments', async (t) => {
  await lab.sender1.run(async ({ require }) => {
    const port = new (require('osc').UDPPort)({ localAddress: '10.1.0.2', localPort: 57121, metadata: true })
    port.on('message', (_message, _time, from) => {
      for (let value = 0; value < 50; value++) {
        const args = [
          { type: 'i', value },
          { type: 'b', value: Uint8Array.of(value, 7) },
        ]
        port.send({ address: `/fader/${value}`, args }, from.address, from.port)
      }
    })
    port.open()
    await new Promise((resolve) => port.on('ready', resolve))
  })
  const outcome = await redirected(t, async ({ require }) => {
    const port = new (require('osc').UDPPort)({ localAddress: '10.1.0.1', localPort: 57121 })
    const seen = []
    port.on('ready', () => port.send({ address: '/go' }, '10.1.0.2', 57121)).open()
    await new Promise((resolve) => {
      port.on('message', ({ address, args: [value, blob] }) => seen.push([address, value, ...blob]) === 50 && resolve())
    })
    port.close()
    return seen
  })
  const result = Array.from({ length: 50 }, (_, value) => [`/fader/${value}`, value, value, 7])
  t.deepEqual(outcome, { result, connections: 1 })
})

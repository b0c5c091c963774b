import nodeDns from 'node:dns'
import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { text } from 'node:stream/consumers'
import { promisify } from 'node:util'
import { Resolver } from 'inetcast'
import { Agent, request } from 'undici'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { startDns } from './dns.mjs'

const { test, lab } = useLab({ needs: ['dnsmasq'] })
let dns
let port

test.before(async () => {
  dns = await startDns(lab, ['host-record=web.test,127.0.0.1,::1', 'host-record=four.test,10.1.0.3'])
  // IPv4 only, so that a client which tries ::1 first has to fall back.
  const server = http.createServer((incoming, response) => response.end(incoming.headers.host))
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  port = server.address().port
})

test('net, http and undici connect through it, on one query', async (t) => {
  const { lookup } = new Resolver()
  const options = { lookup, autoSelectFamily: true }
  const socket = net.connect({ host: 'web.test', port, ...options })
  await once(socket, 'connect')
  t.deepEqual(socket.autoSelectFamilyAttemptedAddresses, [`::1:${port}`, `127.0.0.1:${port}`])
  socket.destroy()

  const [response] = await once(http.get(`http://web.test:${port}`, { ...options, agent: false }), 'response')
  t.is(await text(response), `web.test:${port}`)

  const dispatcher = new Agent({ connect: options })
  t.teardown(() => dispatcher.close())
  t.is(await (await request(`http://web.test:${port}`, { dispatcher })).body.text(), `web.test:${port}`)
  t.is(dns.queries('web.test'), 1)
})

test('net takes a single address from it, and its errors', async (t) => {
  const { lookup } = new Resolver()
  const socket = net.connect({ host: 'web.test', port, lookup, family: 4, autoSelectFamily: false })
  await once(socket, 'connect')
  t.is(socket.remoteAddress, '127.0.0.1')
  socket.destroy()
  await t.throwsAsync(once(net.connect({ host: 'none.test', port, lookup }), 'connect'), { code: 'ENOTFOUND' })
})

test('it answers as dns.lookup does', async (t) => {
  const { V4MAPPED, ALL } = nodeDns
  const outcome = (lookup, ...args) =>
    new Promise((resolve) =>
      lookup(...args, (error, ...rest) => resolve(error ? [error.code, error.syscall, error.hostname] : rest)),
    )
  const forms = [[], [4], [{ family: 'IPv6' }], [{ all: true }], [{ all: true, verbatim: false }]]
  for (const host of ['web.test', 'four.test', 'none.test', 'a.fail.test', '10.0.0.1', 'fe80::1%eth0']) {
    for (const form of [
      ...forms,
      [{ family: 6, hints: V4MAPPED }],
      [{ family: 6, hints: V4MAPPED | ALL, all: true }],
    ]) {
      const [ours, theirs] = [Resolver.default.lookup, nodeDns.lookup].map((lookup) => outcome(lookup, host, ...form))
      t.deepEqual(await ours, await theirs, `${host} ${JSON.stringify(form)}`)
    }
  }
  t.deepEqual(await promisify(Resolver.default.lookup)('four.test'), { address: '10.1.0.3', family: 4 })
})

test('it throws on bad arguments, and never calls back synchronously', async (t) => {
  const { lookup } = Resolver.default
  t.throws(() => lookup('web.test', {}), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => lookup(1, t.fail), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => lookup('web.test', 5, t.fail), { code: 'ERR_INVALID_ARG_VALUE' })
  const order = []
  await new Promise((resolve) => {
    lookup('::1', () => resolve(order.push('callback')))
    order.push('return')
  })
  t.deepEqual(order, ['return', 'callback'])
})

test('an exception of the callback is an uncaught one', async (t) => {
  const program = ({ require }) => {
    process.on('uncaughtException', (error, origin) => console.log(error.message, origin))
    require('inetcast').Resolver.default.lookup('localhost', () => {
      throw new Error('mine')
    })
  }
  t.like(await inChild(program), { code: 0, stdout: 'mine uncaughtException\n' })
})

test('a mapped literal stays IPv6, as with Node', async (t) => {
  const [ours, theirs] = [new Resolver().lookup, nodeDns.lookup].map(promisify)
  for (const family of [0, 4, 6]) {
    t.deepEqual(await ours('::ffff:127.0.0.1', family), await theirs('::ffff:127.0.0.1', family))
  }
})

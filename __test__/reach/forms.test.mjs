// The call forms and their arguments. These need only loopback.
import { once } from 'node:events'
import { createServer } from 'node:net'
import test from 'ava'
import { Inet6Address, InetAddress, NetworkInterface } from 'inetcast'
import { LONG } from './support.mjs'

const loopback = InetAddress.ofLiteral('127.0.0.1')

test('every form of isReachable finds the loopback address', async (t) => {
  const netif = NetworkInterface.getByInetAddress(loopback)
  for (const args of [
    [],
    [LONG],
    [Infinity],
    [Number.MAX_VALUE],
    [2 ** 62],
    [null, 0, LONG],
    [netif, 255, LONG],
    [netif.getName(), 1, LONG],
    [netif.getIndex(), 1, LONG],
    ['127.0.0.1', 1, LONG],
    [{}],
    [{ timeout: LONG + 0.5, ttl: 1, interface: netif, method: 'tcp', port: 9 }],
    [{ timeout: undefined, ttl: undefined, interface: null, method: undefined, port: undefined, signal: undefined }],
  ]) {
    t.is(await loopback.isReachable(...args), true)
  }
})

test('a wildcard stands for this host, and a mapped address for its IPv4 one', async (t) => {
  const mapped = Inet6Address.getByAddress('mapped', Uint8Array.of(...Array(10).fill(0), 255, 255, 127, 0, 0, 1), 0)
  for (const method of ['auto', 'tcp']) {
    for (const [address, responder] of [
      [InetAddress.ofLiteral('0.0.0.0'), '127.0.0.1'],
      [InetAddress.ofLiteral('::'), '::1'],
      [mapped, '127.0.0.1'],
    ]) {
      const result = await address.probe({ method, timeout: LONG })
      t.deepEqual([result.reachable, result.responder.toJSON()], [true, responder])
    }
  }
})

test('a TCP probe closes its connection in an orderly way, having sent nothing', async (t) => {
  const server = createServer().listen(0, '127.0.0.1')
  t.teardown(() => server.close())
  await once(server, 'listening')
  const received = once(server, 'connection').then(([socket]) => socket.toArray())
  t.like(await loopback.probe({ method: 'tcp', port: server.address().port, timeout: LONG }), {
    reachable: true,
    method: 'tcp',
    reason: 'connected',
  })
  t.deepEqual(await received, [])
})

test('a timeout, TTL or port out of range is a RangeError that names it', async (t) => {
  const rejects = (promise, name, value) =>
    t.throwsAsync(promise, {
      instanceOf: RangeError,
      code: 'ERR_OUT_OF_RANGE',
      message: new RegExp(`^${name} .* ${value}$`),
    })
  for (const timeout of [-1, NaN, -Infinity]) {
    await rejects(loopback.isReachable(timeout), 'timeout', timeout)
    await rejects(loopback.isReachable(null, 0, timeout), 'timeout', timeout)
    await rejects(loopback.probe({ timeout }), 'timeout', timeout)
  }
  for (const ttl of [-1, NaN, 256, 1.5, Infinity]) {
    await rejects(loopback.isReachable(null, ttl, LONG), 'ttl', ttl)
    await rejects(loopback.isReachable({ ttl }), 'ttl', ttl)
  }
  for (const port of [0, 65536, NaN]) await rejects(loopback.probe({ port }), 'port', port)
})

test('other bad arguments reject with a code', async (t) => {
  for (const [args, code] of [
    [['1000'], 'ERR_INVALID_ARG_TYPE'],
    [[null], 'ERR_INVALID_ARG_TYPE'],
    [[[]], 'ERR_INVALID_ARG_TYPE'],
    [[null, 1], 'ERR_INVALID_ARG_VALUE'],
    [[null, '1', 1], 'ERR_INVALID_ARG_TYPE'],
    [[{}, 1, 1], 'ERR_INVALID_ARG_TYPE'],
    [['no-such-link', 1, 1], 'ENODEV'],
    [[{ method: 'udp' }], 'ERR_INVALID_ARG_VALUE'],
    [[{ signal: {} }], 'ERR_INVALID_ARG_TYPE'],
    [[{ signal: AbortSignal.abort() }], 'ABORT_ERR'],
  ]) {
    await t.throwsAsync(loopback.isReachable(...args), { code })
  }
  await t.throwsAsync(loopback.probe(1000), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('a probe that is aborted as it starts does not disturb the next', async (t) => {
  const controller = new AbortController()
  const first = loopback.probe({ signal: controller.signal })
  controller.abort()
  const second = loopback.isReachable(LONG)
  await t.throwsAsync(first, { code: 'ABORT_ERR' })
  t.true(await second)
})

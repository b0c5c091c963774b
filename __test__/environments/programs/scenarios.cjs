// What must work in every environment. These use no timer of their own, so they run under any fake clock.
const assert = require('node:assert/strict')
const { once } = require('node:events')
const { constants } = require('node:os')
const { promisify } = require('node:util')

const LOOPBACK = '127.0.0.1'
/** On the receiver's first net, where nobody has it. */
const NOBODY = '10.1.0.99'
const numbers = (length) => Array.from({ length }, (_, index) => index)
const failureOf = (promise) =>
  promise.then(
    () => assert.fail('It did not fail'),
    (error) => error,
  )

async function connected({ UdpConnection }, use, options) {
  const connection = await UdpConnection.open({ address: LOOPBACK, ...options })
  try {
    await use(connection, connection.getLocalAddress())
  } finally {
    await connection.close()
  }
}

async function bound({ createSocket }, use) {
  const socket = createSocket('udp4')
  await once(socket.bind(0, LOOPBACK), 'listening')
  try {
    await use(socket, socket.address().port)
  } finally {
    await once(socket.close(), 'close')
  }
}

/** Resolves to the numbers in the next `count` messages. */
function collect(emitter, count) {
  const seen = []
  return new Promise((resolve) => emitter.on('message', (data) => seen.push(Number(data)) === count && resolve(seen)))
}

function assertTaken(error) {
  assert.ok(error instanceof Error)
  assert.deepEqual([error.code, error.errno, error.syscall], ['EADDRINUSE', -constants.errno.EADDRINUSE, 'bind'])
}

const SCENARIOS = {
  'round trips': ({ inetcast }) =>
    connected(inetcast, async (connection, self) => {
      for (const number of numbers(300)) {
        await connection.write(String(number), self)
        const { data } = await connection.read()
        assert.ok(Buffer.isBuffer(data))
        assert.equal(Number(data), number)
      }
    }),

  'a burst of 200 queued writes': ({ inetcast }) =>
    connected(inetcast, async (connection, self) => {
      const arrived = collect(connection, 200)
      connection.setAllowDirectWrite(false)
      await Promise.all(numbers(200).map((number) => connection.write(String(number), self)))
      assert.deepEqual(await arrived, numbers(200))
    }),

  async multicast({ inetcast }) {
    const connection = await inetcast.subscribe({ group: '239.1.1.1', port: 0, interface: 'eth0' })
    await connection.write('hello', { address: '239.1.1.1', port: connection.getLocalAddress().port })
    assert.equal(String((await connection.read()).data), 'hello')
    await connection.close()
  },

  'timeouts of reads': ({ inetcast }) =>
    connected(inetcast, async (connection, self) => {
      assert.equal((await failureOf(connection.read({ timeout: 10 }))).code, 'ETIMEDOUT')
      // A timer that outlived its read would keep the process from ending.
      for (const timeout of [600_000, 2 ** 32]) {
        const reading = connection.read({ timeout })
        await connection.write('in time', self)
        assert.equal(String((await reading).data), 'in time')
      }
    }),

  async probes({ inetcast: { InetAddress } }) {
    assert.equal(await InetAddress.ofLiteral('10.3.0.2').isReachable(30_000), true)
    assert.equal(await InetAddress.ofLiteral(NOBODY).isReachable(20), false)
  },

  async lookups({ inetcast: { InetAddress, Resolver, UnknownHostError } }) {
    const resolver = new Resolver()
    assert.equal((await InetAddress.getByName('far.test', { resolver, timeout: 600_000 })).toJSON(), '10.3.0.2')
    assert.equal((await promisify(resolver.lookup)('far.test')).address, '10.3.0.2')
    assert.equal(await new Promise((resolve) => resolver.lookup('far.test', (_, found) => resolve(found))), '10.3.0.2')
    assert.equal(await InetAddress.ofLiteral('10.3.0.2').getCanonicalHostName(), 'far.test')
    assert.ok((await failureOf(InetAddress.getByName('[nonsense'))) instanceof UnknownHostError)
  },

  'the age of cached names': ({ inetcast }) =>
    connected(inetcast, async (connection) => {
      // An answer from the cache is there before it can be aborted, and one that has expired is not.
      const resolver = new inetcast.Resolver({ cacheTtl: 1 })
      const lookUp = (signal) => inetcast.InetAddress.getByName('far.test', { resolver, signal })
      await lookUp()
      await failureOf(connection.read({ timeout: 10 }))
      const stop = new AbortController()
      const again = lookUp(stop.signal)
      stop.abort()
      assert.equal((await failureOf(again)).code, 'ABORT_ERR')
    }),

  'a taken port': ({ inetcast }) =>
    connected(inetcast, async (_, { port }) => {
      assertTaken(await failureOf(inetcast.UdpConnection.open({ address: LOOPBACK, port })))
    }),

  "signals, errors and bytes of this realm and of Node's": ({ inetcast }) =>
    connected(inetcast, async (connection, self) => {
      for (const realm of [globalThis, require('node:vm').runInThisContext('globalThis')]) {
        const stop = new realm.AbortController()
        const reading = connection.read({ signal: stop.signal })
        stop.abort()
        assert.equal((await failureOf(reading)).code, 'ABORT_ERR')
        assert.equal((await failureOf(connection.read(stop.signal))).code, 'ERR_INVALID_ARG_TYPE')

        await connection.writeBatch(realm.Array.of(realm.Uint8Array.of(7)), self)
        assert.equal((await connection.read()).data[0], 7)
        assert.equal(inetcast.InetAddress.getByAddress(realm.Uint8Array.of(10, 0, 0, 1)).toJSON(), '10.0.0.1')

        for (const cause of [new realm.Error('enough'), stop.signal.reason]) {
          const other = await inetcast.UdpConnection.open({ address: LOOPBACK })
          const next = other[Symbol.asyncIterator]().next()
          other.terminate(cause)
          assert.equal(await failureOf(next), cause)
        }
      }
    }),

  'Web streams': ({ inetcast }) =>
    connected(inetcast, async (connection, self) => {
      await connection.toWritableStream(self).getWriter().write('streamed')
      const { value } = await connection.toReadableStream({ payloads: true }).getReader().read()
      assert.equal(String(value), 'streamed')
    }),

  'dgram: 200 of 200 datagrams, and every callback': ({ dgram }) =>
    bound(dgram, async (socket, port) => {
      const arrived = collect(socket, 200)
      const send = promisify(socket.send).bind(socket)
      await Promise.all(numbers(200).map((number) => send(String(number), port, LOOPBACK)))
      assert.deepEqual(await arrived, numbers(200))
    }),

  'dgram: connected round trips': ({ dgram }) =>
    bound(dgram, async (socket, port) => {
      await new Promise((resolve) => socket.connect(port, LOOPBACK, resolve))
      for (const number of numbers(50)) {
        socket.send(Uint8Array.of(number))
        const [data] = await once(socket, 'message')
        assert.ok(Buffer.isBuffer(data))
        assert.equal(data[0], number)
      }
    }),

  'dgram: a taken port': ({ dgram }) =>
    bound(dgram, async (_, port) => {
      const second = dgram.createSocket('udp4')
      assertTaken(await failureOf(once(second.bind(port, LOOPBACK), 'listening')))
      await once(second.close(), 'close')
    }),
}

/** When the fake clock is in place: from before the import or from after it, and whether it still is afterwards. */
const MOMENTS = {
  'installed before the import': ({ install, load }) => {
    install()
    return load()
  },
  'installed after the import': ({ install, load }) => {
    const loaded = load()
    install()
    return loaded
  },
  'installed for the import alone': ({ install, load, restore }) => {
    install()
    const loaded = load()
    restore()
    return loaded
  },
}

module.exports = { SCENARIOS, MOMENTS }

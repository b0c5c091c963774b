// Whatever becomes of a connect, the socket ends up with the address, zone and port that it was bound to.
import { once } from 'node:events'
import { createSocket } from 'inetcast/dgram'
import { useLab } from '../lab/index.mjs'
import { open } from './support.mjs'

const { test, lab } = useLab()
const PEER = { address: 'fe80::2%eth0', port: 9 }

/** Sends to `address` over eth1 and then over eth0, and resolves to the names of those that arrive. */
async function heardOver(connection, address = 'fe80::1') {
  const { port } = connection.getLocalAddress()
  for (const via of ['eth1', 'eth0']) await lab.sender2.send({ to: `${address}%${via}`, port, via, payloads: [via] })
  const heard = []
  while (heard.at(-1) !== 'eth0') heard.push(String((await connection.read({ timeout: 10_000 })).data))
  return heard
}

async function hearsBoth(t, connection) {
  const { port } = connection.getLocalAddress()
  for (const via of ['eth1', 'eth0']) {
    await lab.sender2.send({ to: `fe80::1%${via}`, port, via, payloads: [via] })
    t.is(String((await connection.read({ timeout: 10_000 })).data), via)
  }
}

test.before(() => {
  // It is down, so nothing can be reached through it.
  lab.receiver.sh('ip link add idle index 77 type veth')
})

for (const [kind, port] of Object.entries({ chosen: 0, given: 5000 })) {
  test(`a link-local address keeps its zone and its ${kind} port through two connects and a disconnect`, async (t) => {
    const connection = await open(t, { address: 'fe80::1%eth0', port })
    const before = String(connection)
    t.regex(before, /fe80::1%/)
    connection.connect(PEER)
    connection.connect({ ...PEER, address: 'fe80::fe%eth0' })
    connection.disconnect()
    t.is(String(connection), before)
    t.deepEqual(await heardOver(connection), ['eth0'])
  })

  test(`a link-local address and its ${kind} port outlast a connect that fails`, async (t) => {
    const connection = await open(t, { address: 'fe80::1%eth0', port })
    const before = String(connection)
    connection.connect(PEER)
    t.throws(() => connection.connect({ ...PEER, address: 'fe80::2%eth1' }), { code: 'EINVAL' })
    t.false(connection.isConnected())
    t.is(String(connection), before)
    t.deepEqual(await heardOver(connection), ['eth0'])
  })

  test(`a link-scope group's address keeps its zone and its ${kind} port`, async (t) => {
    const connection = await open(t, { address: 'ff02::1234%eth0', port })
    const before = String(connection)
    connection.connect(PEER)
    connection.disconnect()
    t.is(String(connection), before)
    connection.join('ff02::1234', 'eth0')
    t.deepEqual(await heardOver(connection, 'ff02::1234'), ['eth0'])
  })

  test(`the wildcard with a ${kind} port hears every interface again after a link-local peer`, async (t) => {
    const connection = await open(t, { family: 6, port })
    const before = String(connection)
    connection.connect(PEER)
    connection.connect({ ...PEER, address: 'fe80::2%eth1' })
    connection.disconnect()
    t.is(String(connection), before)
    await hearsBoth(t, connection)
  })

  test(`the wildcard with a ${kind} port hears every interface after a link-local peer was unreachable`, async (t) => {
    const connection = await open(t, { family: 6, port })
    t.throws(() => connection.connect({ ...PEER, address: 'fe80::2%77' }), { code: 'ENETUNREACH' })
    await hearsBoth(t, connection)
  })

  test(`inetcast/dgram keeps a link-local address, its zone and its ${kind} port`, async (t) => {
    const socket = createSocket('udp6')
    t.teardown(() => socket[Symbol.asyncDispose]())
    await once(socket.bind(port, 'fe80::1%eth0'), 'listening')
    const before = socket.address()
    socket.connect(PEER.port, PEER.address)
    await once(socket, 'connect')
    socket.disconnect()
    t.deepEqual(socket.address(), before)
    const message = once(socket, 'message', { signal: AbortSignal.timeout(10_000) })
    for (const via of ['eth1', 'eth0'])
      await lab.sender2.send({ to: `fe80::1%${via}`, port: before.port, via, payloads: [via] })
    t.is(String((await message)[0]), 'eth0')
  })
}

test('a chosen port stays although the address was away during the disconnect', async (t) => {
  const add = () => lab.receiver.sh('ip addr add 10.1.0.77/24 dev eth0')
  add()
  const connection = await open(t, { address: '10.1.0.77' })
  const { port } = connection.getLocalAddress()
  connection.connect({ address: '10.1.0.2', port: 9 })
  lab.receiver.sh('ip addr del 10.1.0.77/24 dev eth0')
  connection.disconnect()
  add()
  await lab.sender2.send({ to: '10.1.0.77', port, payloads: ['back'] })
  t.is(String((await connection.read({ timeout: 10_000 })).data), 'back')
})

for (const peer of ['fd01::2', '10.1.0.2']) {
  test(`an IPv6 connection hears others than ${peer} again, with its options, groups and datagrams`, async (t) => {
    const options = { ttl: 9, multicastTtl: 7, broadcast: true, receiveBufferSize: 100_000, sendBufferSize: 50_000 }
    const connection = await open(t, { family: 6, multicastInterface: 'eth1', ...options })
    const { port } = connection.getLocalAddress()
    connection.join('ff15::1', 'eth0').block('fd01::2')
    connection.join('232.1.1.1', 'eth0', '10.1.0.3')
    for (let index = 0; index < 25; index++) connection.join(`239.2.0.${index}`, 'eth0')
    await lab.sender1.send({ to: 'fd01::1', port, payloads: ['first'] })
    await connection.read({ timeout: 10_000 })
    connection.configureBlocking(true)
    await lab.sender1.send({ to: 'fd01::1', port, payloads: ['waiting'] })
    connection.connect({ address: peer, port: 9 })
    connection.disconnect()
    connection.configureBlocking(false)
    for (const [name, value] of Object.entries(options)) t.is(connection.getOption(name), value, name)
    await t.throwsAsync(open(t, { family: 6, port, reuseAddress: true }), { code: 'EADDRINUSE' })
    await lab.sender1.send({ to: 'ff15::1', port, payloads: ['blocked'], from: 'fd01::2' })
    await lab.sender1.send({ to: '232.1.1.1', port, payloads: ['another source'] })
    t.is(String((await connection.read({ timeout: 10_000 })).data), 'waiting')
    for (const to of ['fd01::1', '10.1.0.1', 'ff15::1', '232.1.1.1', '239.2.0.0', '239.2.0.24']) {
      await lab.sender2.send({ to, port, payloads: [to] })
      t.is(String((await connection.read({ timeout: 10_000 })).data), to)
    }
    connection.join('ff15::2', 'eth1')
    await connection.write('own', { address: 'ff15::2', port })
    t.is(String((await connection.read({ timeout: 10_000 })).data), 'own')
  })
}

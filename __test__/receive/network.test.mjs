import dgram from 'node:dgram'
import { once } from 'node:events'
import { capabilities, NetworkInterface, subscribe, UdpConnection } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { PATH } from '../ring/path.mjs'
import { inChild, until } from '../support.mjs'

const { test, lab } = useLab({ needs: ['strace'] })

const FAMILIES = [
  { family: 'IPv4', group: '232.1.1.1', other: '232.1.1.2', source: '10.1.0.2', own: '10.1.0.1', largest: 65_507 },
  { family: 'IPv6', group: 'ff3e::1', other: 'ff3e::2', source: 'fd01::2', own: 'fd01::1', largest: 65_527 },
]

let port = 6000

async function listen(t, options) {
  const connection = await subscribe({ interface: 'eth0', port, ...PATH, ...options })
  t.teardown(() => connection.close())
  const seen = []
  connection.on('message', (_, datagram) => seen.push(datagram))
  return { connection, seen, texts: () => seen.map(({ data }) => String(data)) }
}

test.beforeEach(() => port++)

for (const { family, group, other, source, own, largest } of FAMILIES) {
  test(`${family}: a datagram has its sender, destination, interface and time of arrival`, async (t) => {
    const connection = await subscribe({ group, port, interface: 'eth0', source, ...PATH })
    t.teardown(() => connection.close())
    // Linux starts stamping a moment after the first socket asks.
    await lab.sender1.send({ to: group, port, payloads: ['first'] })
    await connection.read()
    connection.detachSelectorRunner()
    const before = Date.now()
    const senderPort = await lab.sender1.send({ to: group, port, payloads: ['hello'] })
    const after = Date.now()
    await until(() => Date.now() > after + 50)
    connection.attachToSelectorRunner(connection.getTransport().getSelectorRunners()[0])
    const { timestamp, ...rest } = await connection.read()
    t.deepEqual(rest, {
      address: source,
      port: senderPort,
      family,
      size: 5,
      data: Buffer.from('hello'),
      destination: group,
      destinationPort: connection.getLocalAddress().port,
      interfaceIndex: NetworkInterface.getByName('eth0').getIndex(),
    })
    const arrival = Number(timestamp / 1_000_000n)
    t.true(arrival >= before && arrival <= after + 49, 'the time is that of arrival, not of reading')
  })

  test(`${family}: every size arrives whole and in order`, async (t) => {
    const { seen } = await listen(t, { group, source })
    const sizes = [0, 1, 7, 8, 9, 0, 1316, 1472, 1473, 9000, largest, 0, largest - 1, 32_768, largest, 64]
    const payloads = sizes.map((size, index) =>
      Buffer.from(Array.from({ length: size }, (_, at) => (at * 7 + index) % 251)),
    )
    for (let from = 0; from < payloads.length; from += 4) {
      await lab.sender1.send({ to: group, port, payloads: payloads.slice(from, from + 4) })
    }
    await until(() => seen.length === sizes.length)
    t.true(seen.every(({ data, size }, index) => size === sizes[index] && data.equals(payloads[index])))
  })

  test(`${family}: a connection gets only what it joined, whoever shares the port`, async (t) => {
    const specific = await listen(t, { group, source })
    const any = await listen(t, { group })
    const otherGroup = await listen(t, { group: other })
    const otherLink = await listen(t, { group, interface: 'eth1' })
    await lab.sender2.send({ to: group, port, payloads: ['other source'] })
    await lab.sender1.send({ to: other, port, payloads: ['other group'] })
    await lab.sender1.send({ to: group, port, payloads: ['other link'], via: 'eth1' })
    await lab.sender1.send({ to: own, port, payloads: ['unicast'] })
    await lab.sender1.send({ to: '10.1.0.255', port, payloads: ['broadcast'] })
    await lab.sender1.send({ to: group, port, payloads: ['wanted'] })
    const all = [specific, any, otherGroup, otherLink]
    await until(
      () => all.flatMap(({ seen }) => seen).length >= 5 && all.every((each) => each.connection.stats().backlog === 0),
    )
    t.deepEqual(
      all.map(({ texts }) => texts()),
      [['wanted'], ['other source', 'wanted'], ['other group'], ['other link']],
    )
    t.true(otherLink.connection.stats().filtered >= 1, 'the unicast datagram reached the last socket, and was counted')
  })

  test(`${family}: dropping a key stops its traffic`, async (t) => {
    const { connection, texts } = await listen(t, { group: other })
    const key = connection.join(group, 'eth0', source)
    await lab.sender1.send({ to: group, port, payloads: ['joined'] })
    await until(() => texts().length === 1)
    key.drop()
    await lab.sender1.send({ to: group, port, payloads: ['dropped'] })
    await lab.sender1.send({ to: other, port, payloads: ['control'] })
    await until(() => texts().length >= 2)
    t.deepEqual(texts(), ['joined', 'control'])
  })

  test(`${family}: receive offload is split back into the datagrams that were sent`, async (t) => {
    const merged = await listen(t, { group, source, receiveOffload: true })
    const sizes = [...Array(40).fill(300), 17, 0, ...Array(64).fill(1000), 5]
    const send = async ({ require }, group, port, sizes) => {
      const sender = await require('inetcast').UdpConnection.open({ family: 6, multicastInterface: 'eth0' })
      await sender.writeBatch(
        sizes.map((size, index) => Buffer.alloc(size, index)),
        { address: group, port },
      )
      await sender.close()
    }
    await lab.sender1.run(send, group, port, sizes)
    await until(() => merged.seen.length === sizes.length)
    t.true(merged.seen.every(({ data }, index) => data.equals(Buffer.alloc(sizes[index], index))))
    if (capabilities.receiveOffload) t.is(new Set(merged.seen.slice(0, 41).map((each) => each.timestamp)).size, 1)
  })
}

test('a connection that joined nothing gets unicast, and no group of its neighbour', async (t) => {
  const neighbour = dgram.createSocket({ type: 'udp4', reuseAddr: true }).bind(port)
  await once(neighbour, 'listening')
  neighbour.addMembership('239.1.1.1', '10.1.0.1')
  const connection = await UdpConnection.open({ port, reuseAddress: true })
  t.teardown(() => Promise.all([neighbour.close(), connection.close()]))
  await Promise.all([once(neighbour, 'message'), lab.sender1.send({ to: '239.1.1.1', port, payloads: ['group'] })])
  await lab.sender1.send({ to: '10.1.0.1', port, payloads: ['unicast'] })
  t.like(await connection.read(), { data: Buffer.from('unicast'), destination: '10.1.0.1' })
  t.is(connection.stats().filtered, 0, 'the kernel did the filtering')
})

test('one subscription takes both families, several links, and unicast on request', async (t) => {
  const { seen } = await listen(t, { group: ['239.1.1.1', 'ff05::1'], interface: ['eth0', '10.2.0.1'], unicast: true })
  await lab.sender1.send({ to: '239.1.1.1', port, payloads: ['a'] })
  await lab.sender2.send({ to: 'ff05::1', port, payloads: ['b'], via: 'eth1' })
  await lab.far.send({ to: '10.1.0.1', port, payloads: ['c'] })
  await until(() => seen.length === 3)
  t.deepEqual(
    seen.map(({ address, family, destination }) => [address, family, destination]),
    [
      ['10.1.0.2', 'IPv4', '239.1.1.1'],
      ['fd02::3', 'IPv6', 'ff05::1'],
      ['10.3.0.2', 'IPv4', '10.1.0.1'],
    ],
  )
})

test('a link-local sender has its zone, and can be answered', async (t) => {
  const { connection, seen } = await listen(t, { group: 'ff02::123', interface: 'eth1' })
  const ask = async ({ require }, port) => {
    const socket = require('node:dgram').createSocket('udp6')
    socket.send('ping', port, 'ff02::123%eth1')
    const [answer] = await require('node:events').once(socket, 'message')
    socket.close()
    return String(answer)
  }
  connection.on('message', (_, datagram) => connection.write('pong', datagram))
  t.is(await lab.sender1.run(ask, port), 'pong')
  t.is(seen[0].address, 'fe80::2%eth1')
})

test('the kernel is asked for source-specific joins, and read in batches', async (t) => {
  const program = async ({ require }) => {
    const options = { group: ['232.1.1.1', 'ff3e::1'], source: ['10.1.0.1', 'fd01::2'], port: 7000, interface: 'eth0' }
    const connection = await require('inetcast').subscribe(options)
    await connection.write('x', { address: '232.1.1.1', port: 7000 })
    await connection.read()
    await connection.close()
  }
  const { code, stderr } = await inChild(program, {
    prefix: ['strace', '-f', '-e', 'trace=setsockopt,recvmmsg,recvmsg'],
  })
  t.is(code, 0)
  // The portable path names the link by index, as macOS does.
  const isPortable = process.env.INETCAST_PORTABLE === '1'
  t.regex(stderr, isPortable ? /SOL_IP, MCAST_JOIN_SOURCE_GROUP.* = 0/ : /IP_ADD_SOURCE_MEMBERSHIP.* = 0/)
  t.regex(stderr, /SOL_IPV6, MCAST_JOIN_SOURCE_GROUP.* = 0/)
  t.is(stderr.includes('recvmmsg('), capabilities.batchedIo)
})

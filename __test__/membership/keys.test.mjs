// The documented model: keys, the five calls, and what each lets through.
import { inspect } from 'node:util'
import { InetAddress, MembershipKey, NetworkInterface, subscribe } from 'inetcast'
import { deliveries, descriptors, IPV4, IPV6, KINDS, kernelTables, open, PORT, useFencedLab } from './support.mjs'

const { test, lab } = useFencedLab()

const STATE = { code: 'ERR_INVALID_STATE' }
const VALUE = { code: 'ERR_INVALID_ARG_VALUE' }
const TYPE = { code: 'ERR_INVALID_ARG_TYPE' }

for (const kind of KINDS) {
  const { name, socket: family, host } = kind
  const [group, one, two] = [kind.group(1), host(2), host(3)]

  /** The senders that get through. */
  const heard = async (connection) => {
    const [got] = await deliveries(
      [connection],
      [lab.sender1, lab.sender2].map((host) => ({ host, to: group })),
    )
    return got.map((text) => text.replace(`${group} eth0 `, ''))
  }

  test(`${name}: a key tells what it is, also once dropped`, async (t) => {
    const connection = await open(t, { family })
    const key = connection.join(group, 'eth0', one)
    const long = (text) => InetAddress.ofLiteral(text).getHostAddress()
    for (const valid of [true, false, false]) {
      t.true(key instanceof MembershipKey)
      t.is(key.isValid(), valid)
      t.is(key.channel(), connection)
      t.is(key.group().toJSON(), group)
      t.is(key.sourceAddress().toJSON(), one)
      t.is(key.networkInterface().getName(), 'eth0')
      t.is(String(key), `<${long(group)},eth0,${long(one)}>`)
      t.is(inspect(key).includes('invalid'), !valid)
      key.drop()
    }
    t.is(connection.join(group, 'eth0').sourceAddress(), null)
  })

  test(`${name}: a repeated join returns the same key, and one after a drop a new key`, async (t) => {
    const connection = await open(t, { family })
    const link = NetworkInterface.getByName('eth0')
    const key = connection.join(group, 'eth0')
    for (const netif of ['eth0', link, link.getIndex(), host(1), InetAddress.ofLiteral(host(1))]) {
      t.is(connection.join(InetAddress.ofLiteral(group), netif, null), key)
    }
    t.not(connection.join(group, 'eth1'), key)
    t.deepEqual(await heard(connection), [one, two])
    key[Symbol.dispose]()
    t.deepEqual(await heard(connection), [])
    const next = connection.join(group, 'eth0')
    key.drop()
    t.deepEqual([key.isValid(), next.isValid()], [false, true])
    t.deepEqual(await heard(connection), [one, two])
  })

  test(`${name}: sources add up, drop takes one, and dropAll the rest`, async (t) => {
    const connection = await open(t, { family })
    const elsewhere = connection.join(group, 'eth1', one)
    const first = connection.join(group, 'eth0', one)
    t.deepEqual(await heard(connection), [one])
    const second = connection.join(group, 'eth0', two)
    t.is(connection.join(group, 'eth0', one), first)
    connection.drop(group, 'eth0')
    connection.drop(group, 'eth0', kind.absent(1))
    t.deepEqual(await heard(connection), [one, two])
    connection.drop(group, 'eth0', one)
    t.deepEqual(await heard(connection), [two])
    connection.join(group, 'eth0', one)
    connection.dropAll(group, 'eth0')
    connection.dropAll(group, 'eth0')
    t.deepEqual(await heard(connection), [])
    t.deepEqual(
      [first, second, elsewhere].map((key) => key.isValid()),
      [false, false, true],
    )
  })

  test(`${name}: any-source and source-specific do not mix, and the refusal changes nothing`, async (t) => {
    const connection = await open(t, { family })
    const any = connection.join(group, 'eth0')
    t.throws(() => connection.join(group, 'eth0', one), { ...STATE, message: /joined for any source/ })
    t.deepEqual(await heard(connection), [one, two])
    any.drop()
    connection.join(group, 'eth0', one)
    t.throws(() => connection.join(group, 'eth0'), { ...STATE, message: /joined for specific sources/ })
    t.deepEqual(await heard(connection), [one])
  })

  test(`${name}: a key blocks and unblocks, and its blocks end with it`, async (t) => {
    const connection = await open(t, { family })
    const key = connection.join(group, 'eth0')
    t.throws(() => key.unblock(one), STATE)
    t.is(key.block(one).block(one), key)
    t.deepEqual(await heard(connection), [two])
    t.is(key.block(two).unblock(one), key)
    t.deepEqual(await heard(connection), [one])
    key.drop()
    for (const call of ['block', 'unblock']) t.throws(() => key[call](two), STATE)
    connection.join(group, 'eth0')
    t.deepEqual(await heard(connection), [one, two])
  })

  test(`${name}: the connection blocks only what is joined for any source`, async (t) => {
    const connection = await open(t, { family })
    connection.block(group, 'eth0', one)
    const specific = connection.join(group, 'eth0', one)
    connection.block(group, 'eth0', one)
    t.throws(() => specific.block(two), STATE)
    t.throws(() => specific.unblock(two), STATE)
    t.deepEqual(await heard(connection), [one])
    specific.drop()
    connection.join(group, 'eth0')
    connection.unblock(group, 'eth0', one)
    connection.block(group, 'eth0', two)
    t.deepEqual(await heard(connection), [one])
    connection.unblock(group, 'eth0', two)
    t.deepEqual(await heard(connection), [one, two])
  })

  test(`${name}: closing invalidates every key, and leaves every group`, async (t) => {
    const before = kernelTables()
    const connection = await open(t, { family })
    const keys = [connection.join(group, 'eth0').block(one), connection.join(group, 'eth1', two)]
    t.not(kernelTables(), before)
    await connection.close()
    for (const key of keys) {
      t.false(key.isValid())
      t.is(key.group().toJSON(), group)
      key.drop()
    }
    t.throws(() => keys[0].block(two), STATE)
    t.throws(() => connection.join(group, 'eth0'), { code: 'ERR_CONNECTION_CLOSED' })
    connection.dropAll(group, 'eth0')
    t.is(kernelTables(), before)
  })

  test(`${name}: bad arguments are refused, and leave nothing behind`, async (t) => {
    const connection = await open(t, { family })
    const before = [kernelTables(), descriptors()]
    const wildcard = kind.family === 4 ? '0.0.0.0' : '::'
    const foreign = (kind.family === 4 ? IPV6 : IPV4).host(2)
    for (const call of ['join', 'drop', 'dropAll', 'block', 'unblock']) {
      t.throws(() => connection[call](null, 'eth0', one), TYPE)
      t.throws(() => connection[call](group, null, one), TYPE)
      t.throws(() => connection[call](one, 'eth0', one), { ...VALUE, message: /not a multicast address/ })
      t.throws(() => connection[call]('localhost', 'eth0', one), VALUE)
      t.throws(() => connection[call](group, 'eth9', one), { code: 'ENODEV', message: /eth9.*eth0/ })
      if (call === 'dropAll') continue
      for (const source of [wildcard, group, foreign]) t.throws(() => connection[call](group, 'eth0', source), VALUE)
    }
    t.throws(() => connection.block(group, 'eth0'), TYPE)
    t.deepEqual([kernelTables(), descriptors()], before)
  })

  test(`${name}: what the host sends to itself is delivered once, by the same rule`, async (t) => {
    const [wanted, other] = [await open(t, { family }), await open(t, { family })]
    wanted.join(group, 'eth0', host(1))
    other.join(group, 'eth1')
    await lab.receiver.send({ to: group, port: PORT, payloads: ['first'] })
    await lab.receiver.send({ to: group, port: PORT, payloads: ['second'], via: 'eth1' })
    t.is(String((await other.read()).data), 'second')
    t.is(String((await wanted.read()).data), 'first')
    t.deepEqual([wanted.stats().backlog, other.stats().backlog], [0, 0])
  })
}

test('a join that could never deliver is refused', async (t) => {
  const cases = [
    [{ family: 4 }, IPV6, /family: 6/],
    [{ family: 6, ipv6Only: true }, IPV4, /ipv6Only/],
    [{ address: '10.1.0.1' }, IPV4, /bound to 10.1.0.1/],
    [{ address: IPV4.group(2) }, IPV4, /bound to 239/],
    [{ peer: { address: '10.1.0.2', port: 9 } }, IPV4, /connected to/],
  ]
  for (const [options, kind, message] of cases) {
    const connection = await open(t, options)
    t.throws(() => connection.join(kind.group(1), 'eth0'), { ...VALUE, message })
  }
  t.throws(() => new MembershipKey(), VALUE)
})

test('subscribe joins every group on every link, from the sources of its family', async (t) => {
  const [four, six] = [IPV4.group(1), IPV6.group(1)]
  const source = ['10.1.0.2', '10.2.0.3', 'fd01::3']
  const connection = await subscribe({
    group: [four, six],
    port: PORT,
    interface: ['eth0', 'eth1', '10.1.0.1'],
    source,
  })
  t.teardown(() => connection.terminate())
  const shots = [lab.sender1, lab.sender2].flatMap((host) =>
    ['eth0', 'eth1'].flatMap((via) => [four, six, IPV4.group(2), '10.1.0.1'].map((to) => ({ host, via, to }))),
  )
  t.deepEqual(await deliveries([connection], shots), [
    [`${four} eth0 10.1.0.2`, `${four} eth1 10.2.0.3`, `${six} eth0 fd01::3`],
  ])
})

test('a subscribe that fails leaves nothing behind', async (t) => {
  const before = [kernelTables(), descriptors()]
  const good = { group: IPV4.group(1), port: PORT, interface: 'eth0' }
  const cases = [
    [{ group: [] }, VALUE],
    [{ port: undefined }, TYPE],
    [{ interface: undefined }, TYPE],
    [{ interface: ['eth0', 'eth9'] }, { code: 'ENODEV' }],
    [{ source: 'fd01::2' }, VALUE],
    [{ waitForInterface: 1 }, TYPE],
    [{ group: [IPV4.group(1), 'ff12::1%eth1'] }, VALUE],
    [{ interface: ['eth9', null], waitForInterface: true }, TYPE],
    [{ interface: 'eth9', source: '0.0.0.0', waitForInterface: true }, VALUE],
  ]
  for (const [options, expected] of cases) await t.throwsAsync(subscribe({ ...good, ...options }), expected)
  t.deepEqual([kernelTables(), descriptors()], before)
})

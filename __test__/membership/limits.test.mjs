// Past the kernel's limits for one socket, and up to our own.
import { readFileSync } from 'node:fs'
import { capabilities } from 'inetcast'
import { inChild } from '../support.mjs'
import {
  deliveries,
  descriptors,
  fire,
  KINDS,
  kernelSources,
  kernelTables,
  open,
  range,
  useFencedLab,
} from './support.mjs'

const { test: always, lab } = useFencedLab(['prlimit'])
const test = (title, body) =>
  always(title, (t) => (capabilities.extendedMemberships ? body(t) : t.pass('one socket is the limit here')))

const LIMIT = { code: 'ERR_LIMIT_EXCEEDED' }
const state = () => [kernelTables(), descriptors()]

test("the kernel's limits are the default ones", (t) => {
  const read = (name) => Number(readFileSync(`/proc/sys/net/ipv4/${name}`))
  t.deepEqual([read('igmp_max_memberships'), read('igmp_max_msf')], [20, 10])
})

for (const kind of KINDS) {
  const { name, socket: family, host } = kind
  const group = kind.group(1)
  const both = () => [lab.sender1, lab.sender2].map((host) => ({ host, to: group }))
  const from = (...hosts) => [hosts.map((n) => `${group} eth0 ${host(n)}`)]

  test(`${name}: 1,000 groups are delivered, and dropping them gives everything back`, async (t) => {
    const [connection, neighbour] = [await open(t, { family }), await open(t, { family })]
    const foreign = kind.group(1000)
    neighbour.join(foreign, 'eth0')
    const before = state()
    const groups = range(1000).map(kind.group)
    const keys = groups.map((each) => connection.join(each, 'eth0'))
    const shots = [...groups, foreign].map((to) => ({ host: lab.sender1, to }))
    const texts = (some) => some.map((each) => `${each} eth0 ${host(2)}`).sort()
    t.deepEqual(await deliveries([connection, neighbour], shots), [texts(groups), texts([foreign])])
    t.true(descriptors() - before[1] <= 50)

    const isEven = (_, index) => index % 2 === 0
    for (const key of keys.filter(isEven)) key.drop()
    t.deepEqual(await deliveries([connection], shots), [texts(groups.filter((...each) => !isEven(...each)))])
    for (const key of keys) key.drop()
    t.deepEqual(state(), before)

    const { filtered } = connection.stats()
    connection.join(group, 'eth0')
    t.deepEqual(await deliveries([connection], shots), from(2))
    t.is(connection.stats().filtered, filtered, 'the kernel does the filtering again')
  })

  test(`${name}: closing with 1,000 groups gives everything back`, async (t) => {
    const before = state()
    const connection = await open(t, { family })
    for (const n of range(1000)) connection.join(kind.group(n), 'eth0', host(2))
    await connection.close()
    t.deepEqual(state(), before)
  })

  test(`${name}: 100 sources of a group are all in the kernel, and the first and last are heard`, async (t) => {
    const connection = await open(t, { family })
    const before = state()
    const sources = [host(2), ...range(98).map(kind.absent), host(3)]
    const keys = sources.slice(0, -1).map((source) => connection.join(group, 'eth0', source))
    t.deepEqual(await deliveries([connection], both()), from(2))
    keys.push(connection.join(group, 'eth0', host(3)))
    t.deepEqual(kernelSources(group), { included: 100, excluded: 0 })
    t.deepEqual(await deliveries([connection], both()), from(2, 3))
    keys[0].drop()
    t.deepEqual(await deliveries([connection], both()), from(3))
    for (const key of keys) key.drop()
    t.deepEqual(state(), before)
  })

  test(`${name}: 100 blocks all hold, and move into the kernel as it has room`, async (t) => {
    const connection = await open(t, { family })
    const before = state()
    const key = connection.join(group, 'eth0')
    const silent = range(98).map(kind.absent)
    for (const source of [host(2), ...silent]) key.block(source)
    t.deepEqual(await deliveries([connection], both()), from(3))
    key.block(host(3))
    t.deepEqual(await deliveries([connection], both()), from())
    key.unblock(host(2))
    t.deepEqual(await deliveries([connection], both()), from(2))
    for (const source of silent) key.unblock(source)
    t.deepEqual(kernelSources(group), { included: 0, excluded: 1 })
    t.deepEqual(await deliveries([connection], both()), from(2))
    key.drop()
    t.deepEqual(state(), before)
  })

  test(`${name}: the 4,097th group is refused, until one is dropped`, async (t) => {
    const connection = await open(t, { family })
    const keys = range(4096, 2).map((n) => connection.join(kind.group(n), 'eth0'))
    t.throws(() => connection.join(group, 'eth0'), { ...LIMIT, message: /at most 4096 groups/ })
    t.is(connection.join(kind.group(2), 'eth0'), keys[0])
    keys[0].drop()
    connection.join(group, 'eth0')
    t.deepEqual(await deliveries([connection], both()), from(2, 3))
  })

  test(`${name}: the 1,025th source or block is refused, and has no effect`, async (t) => {
    const connection = await open(t, { family })
    const sources = [...range(1023).map(kind.absent), host(2)]
    for (const source of sources) connection.join(group, 'eth0', source)
    t.throws(() => connection.join(group, 'eth0', host(3)), { ...LIMIT, message: /1024 sources/ })
    t.deepEqual(await deliveries([connection], both()), from(2))
    connection.dropAll(group, 'eth0')
    const key = connection.join(group, 'eth0')
    for (const source of sources) key.block(source)
    t.throws(() => key.block(host(3)), { ...LIMIT, message: /1024 blocked/ })
    t.deepEqual(await deliveries([connection], both()), from(3))
  })
}

test('a join that finds no descriptor fails cleanly, and works once there is one', async (t) => {
  async function program({ require }) {
    const fs = require('node:fs')
    const connection = await require('inetcast').UdpConnection.open()
    const filters = () => fs.readFileSync('/proc/net/mcfilter', 'utf8').match(/eth0/g).length
    const join = (n) => connection.join('232.1.1.1', 'eth0', `10.77.0.${n}`)
    const keys = Array.from({ length: 10 }, (_, n) => join(n))
    const spare = []
    try {
      while (spare.length < 1000) spare.push(fs.openSync('/dev/null'))
    } catch {}
    let code
    try {
      join(10)
    } catch (error) {
      code = error.code
    }
    for (const descriptor of spare) fs.closeSync(descriptor)
    const before = filters()
    keys.push(join(10))
    console.log(JSON.stringify([code, before, filters(), keys.every((key) => key.isValid())]))
    connection.terminate()
  }
  const { stdout, stderr } = await inChild(program, { prefix: ['prlimit', '--nofile=128:128'] })
  t.is(stderr, '')
  t.deepEqual(JSON.parse(stdout), ['EMFILE', 10, 11, true])
})

test('a join that the kernel refuses leaves nothing, and a low limit is no obstacle', async (t) => {
  t.teardown(() => lab.receiver.sysctl('ipv4/igmp_max_memberships', 20))
  const [kind] = KINDS
  const connection = await open(t)
  const before = state()
  lab.receiver.sysctl('ipv4/igmp_max_memberships', 0)
  t.throws(() => connection.join(kind.group(0), 'eth0'), { code: 'ENOBUFS' })
  t.deepEqual(state(), before)
  lab.receiver.sysctl('ipv4/igmp_max_memberships', 2)
  const shots = range(7).map((n) => ({ host: lab.sender1, to: kind.group(n) }))
  for (const { to } of shots) connection.join(to, 'eth0')
  t.is((await deliveries([connection], shots))[0].length, 7)
})

test('what came before a join or an unblock is not delivered after it, though nothing was reading', async (t) => {
  const [{ group, absent, host }] = KINDS
  const [connection, neighbour] = [await open(t), await open(t)]
  neighbour.join(group(100), 'eth0')
  const [key] = range(21).map((n) => connection.join(group(n), 'eth0'))
  for (const source of [...range(10).map(absent), host(2)]) key.block(source)
  connection.configureBlocking(true)
  for (const [to, widen] of [
    [group(100), () => connection.join(group(100), 'eth0')],
    [group(0), () => key.unblock(host(2))],
  ]) {
    await fire([{ host: lab.sender1, to }])
    widen()
    t.is(connection.stats().backlog, 0)
    await fire([{ host: lab.sender1, to }])
    t.is(connection.readSync().destination, to)
  }
})

// Odd links, and links that change under a connection.
import { once } from 'node:events'
import { NetworkInterface, subscribe } from 'inetcast'
import { inChild, until } from '../support.mjs'
import {
  deliveries,
  descriptors,
  IPV4,
  IPV6,
  isUp,
  KINDS,
  kernelSources,
  linkEvents,
  open,
  PORT,
  range,
  useFencedLab,
} from './support.mjs'

const { test, lab } = useFencedLab(['strace'])

const sh = (script) => lab.receiver.sh(script)
const remove = () => lab.switch.sh('ip link del receiver-2')
const create = () => lab.plug(lab.receiver, 'eth1')
const shoot = (...groups) =>
  [lab.sender1, lab.sender2].flatMap((host) => groups.map((to) => ({ host, via: 'eth1', to })))
const heard = async (connection, ...groups) => (await deliveries([connection], shoot(...groups)))[0]

async function carries(link = 'eth1') {
  await isUp(lab.receiver, link)
  await until(() => lab.switch.sh('bridge link show dev receiver-2').includes('state forwarding'))
  await until(() => sh(`ip -6 route show table local dev ${link}`).includes('ff00::/8'))
}

test.afterEach.always(async () => {
  lab.switch.sh('ip link del receiver-2 || true')
  await create()
})

/** Joins on eth1 in every way, past the limits of one socket. `check` asserts that all of it is in force. */
async function furnished(t, kind) {
  const connection = await open(t, { family: kind.socket })
  const [one, two] = [kind.host(2, 2), kind.host(3, 2)]
  const [any, specific, ...rest] = range(30).map(kind.group)
  const keys = [
    connection.join(any, 'eth1').block(one),
    ...[...range(70).map(kind.absent), one].map((source) => connection.join(specific, 'eth1', source)),
    ...rest.map((group) => connection.join(group, 'eth1')),
  ]
  const last = rest.at(-1)
  const check = async () => {
    const expected = [`${any} eth1 ${two}`, `${specific} eth1 ${one}`, `${last} eth1 ${one}`, `${last} eth1 ${two}`]
    t.deepEqual(await heard(connection, any, specific, last), expected.sort())
    t.deepEqual([kernelSources(any, 'eth1').excluded, kernelSources(specific, 'eth1').included], [1, 71])
    t.true(keys.every((key) => key.isValid()))
  }
  return { connection, keys, check, ...linkEvents(connection) }
}

for (const kind of KINDS) {
  const { name } = kind

  test(`${name}: memberships outlast a link that goes down, or loses its carrier`, async (t) => {
    const { check, log, reach } = await furnished(t, kind)
    sh('ip link set eth1 down')
    await reach(1)
    sh('ip link set eth1 up')
    await reach(2)
    lab.switch.sh('ip link set receiver-2 down')
    await reach(3)
    lab.switch.sh('ip link set receiver-2 up')
    await reach(4)
    await carries()
    await check()
    t.deepEqual(log, ['down eth1', 'up eth1', 'down eth1', 'up eth1'])
  })

  test(`${name}: memberships outlast a change of address, of which nothing is said`, async (t) => {
    const { connection, keys, check, log } = await furnished(t, kind)
    sh('ip addr flush dev eth1; ip addr add 10.2.0.9/24 dev eth1; ip addr add fd02::9/64 dev eth1 nodad')
    await check()
    t.is(connection.join(kind.group(0), kind.host(9, 2)), keys[0])
    connection.drop(kind.group(0), 'eth1')
    t.deepEqual(await heard(connection, kind.group(0)), [])
    t.deepEqual(log, [])
  })

  test(`${name}: memberships return with their filters to a link that is made anew`, async (t) => {
    const { connection, keys, check, log, reach } = await furnished(t, kind)
    const held = descriptors()
    const down = once(connection, 'linkDown')
    remove()
    t.deepEqual(new Set((await down)[0].keys), new Set(keys))
    await create()
    await reach(2)
    await check()
    t.deepEqual(log, ['down eth1', 'up eth1'])
    t.is(keys[0].networkInterface().getIndex(), NetworkInterface.getByName('eth1').getIndex())
    t.true(keys[0].networkInterface().isUp())
    t.true(descriptors() <= held)
  })

  test(`${name}: memberships return to a link that has been in another namespace`, async (t) => {
    const { check, reach } = await furnished(t, kind)
    sh('ip link set eth1 netns far; nsenter --net=/run/netns/far ip link set eth1 netns receiver; ip link set eth1 up')
    await reach(2)
    await carries()
    await check()
  })
}

test('IPv6 memberships return after an MTU too small for IPv6', async (t) => {
  const { check, log, reach } = await furnished(t, IPV6)
  sh('ip link set eth1 mtu 1000')
  await reach(1)
  sh('ip link set eth1 mtu 1500')
  await reach(2)
  await carries()
  await check()
  // The portable paths list links after each event, so they cannot see a state that has already passed.
  if (process.env.INETCAST_PORTABLE !== '1') {
    sh('ip link set eth1 mtu 1000; ip link set eth1 mtu 1500')
    await carries()
    await until(() => kernelSources(IPV6.group(0), 'eth1').excluded === 1)
    await check()
  }
  t.deepEqual(log.slice(0, 2), ['down eth1', 'up eth1'])
})

test('keys can be blocked and dropped while their link is gone', async (t) => {
  const connection = await open(t)
  const { reach } = linkEvents(connection)
  const groups = range(3).map(IPV4.group)
  const [first, second] = groups.map((group) => connection.join(group, 'eth1').block('10.2.0.2'))
  remove()
  await reach(1)
  first.unblock('10.2.0.2')
  connection.block(groups[0], 'eth1', '10.2.0.3')
  second.drop()
  connection.dropAll(groups[2], 'eth1')
  t.throws(() => connection.join(groups[1], 'eth1'), { code: 'ENODEV' })
  await create()
  await reach(2)
  t.deepEqual(await heard(connection, ...groups), [`${groups[0]} eth1 10.2.0.2`])
})

test('memberships stay with the name when a link is renamed', async (t) => {
  const { connection, check, log, reach } = await furnished(t, IPV4)
  sh('ip link set eth1 down; ip link set eth1 name other; ip link set other up')
  // Before the news has come.
  const key = connection.join(IPV4.group(2), 'other', '10.2.0.2')
  await carries('other')
  await reach(1)
  t.deepEqual(await heard(connection, ...range(4).map(IPV4.group)), [`${IPV4.group(2)} other 10.2.0.2`])
  key.drop()
  sh('ip link set other down; ip link set other name eth1; ip link set eth1 up')
  await until(() => log.includes('up eth1'))
  await carries()
  await check()
})

test('two links can swap names, with a join before the news of it', async (t) => {
  sh('ip link add one up type veth peer name two')
  t.teardown(() => sh('ip link del two'))
  const connection = await open(t)
  const group = IPV4.group(0)
  const key = connection.join(group, 'one', '10.2.0.2')
  connection.join(group, 'eth1', '10.2.0.3')
  sh(`ip link set one down; ip link set eth1 down
    ip link set one name third; ip link set eth1 name one; ip link set third name eth1; ip link set one up`)
  t.is(connection.join(group, 'one', '10.2.0.2'), key)
  await carries('one')
  // Not a count: after a leave on a link that is down, Linux may go on listing the old source too.
  await until(() => /eth1 0xef010000 0x0a020003 +1/.test(sh('cat /proc/net/mcfilter')))
  t.deepEqual(await heard(connection, group), [`${group} one 10.2.0.2`])
})

test('a link that is replaced several times before the program looks is caught up with', async (t) => {
  const { connection, keys, check, log } = await furnished(t, IPV4)
  const stale = NetworkInterface.getByName('eth1')
  remove()
  sh('for n in 1 2 3; do ip link add eth1 up type veth peer name spare; ip link del eth1; done')
  const plugged = create()
  t.is(connection.join(IPV4.group(0), stale), keys[0])
  await plugged
  await until(() => log.at(-1) === 'up eth1')
  await check()
  t.true(log.every((text, index) => text === (index % 2 ? 'up eth1' : 'down eth1')))
})

test('a membership that cannot return is reported, spares the others, and can be joined again', async (t) => {
  t.teardown(() => lab.receiver.sysctl('ipv4/igmp_max_memberships', 20))
  const connection = await open(t, { family: 6 })
  const { log, reach } = linkEvents(connection)
  const errors = []
  connection.on('error', ({ code }) => errors.push(code))
  const groups = [IPV4.group(0), IPV6.group(0)]
  const [key] = groups.map((group) => connection.join(group, 'eth1'))
  lab.receiver.sysctl('ipv4/igmp_max_memberships', 0)
  remove()
  await create()
  await until(() => errors.length > 0)
  t.is(errors[0], 'ENOBUFS')
  t.is((await heard(connection, ...groups)).length, 2)
  t.is(connection.diagnose()[0].code, 'NOT_REJOINED')
  lab.receiver.sysctl('ipv4/igmp_max_memberships', 20)
  t.is(connection.join(groups[0], 'eth1'), key)
  await reach(2)
  t.is((await heard(connection, ...groups)).length, 4)
  t.deepEqual(log, ['down eth1', 'up eth1'])
})

test('a link that is down can be joined, and a listener may close the connection', async (t) => {
  sh('ip link set eth1 down')
  const connection = await open(t)
  const key = connection.join(IPV4.group(0), 'eth1')
  const { log, reach } = linkEvents(connection)
  sh('ip link set eth1 up')
  await reach(1)
  await carries()
  t.is((await heard(connection, IPV4.group(0))).length, 2)
  connection.on('linkDown', () => connection.terminate())
  remove()
  await once(connection, 'close')
  t.deepEqual([log, key.isValid()], [['up eth1', 'down eth1'], false])
})

test('a link with two addresses and an alias is one link', async (t) => {
  sh('ip addr add 10.2.0.8/24 dev eth1; ip addr add 10.2.0.9/24 dev eth1 label eth1:1')
  const connection = await open(t)
  const names = ['10.2.0.1', '10.2.0.8', '10.2.0.9', 'eth1:1', NetworkInterface.getByName('eth1:1')]
  t.is(new Set(names.map((netif) => connection.join(IPV4.group(0), netif, '10.2.0.2'))).size, 1)
  t.deepEqual(await heard(connection, IPV4.group(0)), [`${IPV4.group(0)} eth1 10.2.0.2`])
})

for (const [title, script] of [
  ['no address', 'ip addr flush dev eth1'],
  ["another link's address", 'ip addr flush dev eth1; ip addr add 10.1.0.1/32 dev eth1'],
]) {
  test(`a link with ${title} can be joined in every way`, async (t) => {
    sh(script)
    for (const kind of KINDS) {
      const { connection, check } = await furnished(t, kind)
      await check()
      connection.terminate()
    }
  })
}

test('a zone must be the link of the join', async (t) => {
  const connection = await open(t, { family: 6 })
  for (const zone of ['nowhere', '9999', 'eth0']) {
    t.throws(() => connection.join(`ff12::1%${zone}`, 'eth1'), { code: 'ERR_INVALID_ARG_VALUE' })
    t.throws(() => connection.join('ff12::1', 'eth1', `fe80::2%${zone}`), { code: 'ERR_INVALID_ARG_VALUE' })
    t.throws(() => connection.join('ff12::1', `::%${zone}`))
  }
  t.throws(() => connection.join('ff12::1', 0), { code: 'ENODEV' })
  const key = connection.join('ff12::1%eth1', 'fe80::1%eth1', 'fe80::2%eth1')
  t.is(connection.join('ff12::1', 'eth1', 'fe80::2'), key)
  const shots = ['eth0', 'eth1'].map((via) => ({ host: lab.sender1, via, to: 'ff12::1' }))
  const [got] = await deliveries([connection], shots)
  t.is(got.length, 1)
  t.regex(got[0], /^ff12::1\S* eth1 fe80::2%eth1$/)
})

test('subscribe waits for a link if it is asked to', async (t) => {
  remove()
  const options = { group: IPV4.group(0), port: PORT, interface: ['eth0', 'eth1'] }
  await t.throwsAsync(subscribe(options), { code: 'ENODEV' })
  const controller = new AbortController()
  const abandoned = subscribe({ ...options, waitForInterface: true, signal: controller.signal })
  const waiting = subscribe({ ...options, waitForInterface: true })
  await lab.sender1.run(() => {})
  controller.abort()
  await t.throwsAsync(abandoned, { code: 'ABORT_ERR' })
  await create()
  const connection = await waiting
  t.teardown(() => connection.terminate())
  t.is((await heard(connection, IPV4.group(0))).length, 2)
})

test('the wait keeps a program alive, and no longer than it lasts', async (t) => {
  async function program({ require }) {
    const options = { group: '239.1.1.1', port: 0, interface: 'never', waitForInterface: true }
    const wait = require('inetcast').subscribe({ ...options, signal: AbortSignal.timeout(100) })
    console.log(await wait.catch(({ code }) => code))
  }
  t.like(await inChild(program), { code: 0, stdout: 'ABORT_ERR\n' })
})

test('where links cannot be watched, joins work, and a repeated join follows the name', async (t) => {
  async function program({ require }) {
    const { subscribe, UdpConnection } = require('inetcast')
    const sh = (script) => require('node:child_process').execSync(script)
    sh('ip link add late up type veth peer name spare')
    const group = '239.1.1.1'
    // The socket's own bind is the first, and every later one is the watch's.
    const connection = await UdpConnection.open({ multicastInterface: 'eth0' })
    connection.join(group, 'eth0')
    const key = connection.join(group, 'late')
    await connection.write('heard', { address: group, port: connection.getLocalAddress().port })
    const heard = String((await connection.read()).data)
    sh('ip link del late; ip link add late up type veth peer name spare')
    const codes = () => connection.diagnose().map(({ code }) => code)
    const [before, again, after] = [codes(), connection.join(group, 'late'), codes()]
    const wait = subscribe({
      group,
      port: 0,
      interface: 'never',
      waitForInterface: true,
      signal: AbortSignal.timeout(50),
    })
    console.log(
      JSON.stringify({ heard, before, after, same: again === key, wait: await wait.catch(({ code }) => code) }),
    )
    key.drop()
    connection.terminate()
    sh('ip link del late')
  }
  const prefix = ['strace', '-o', '/dev/null', '-e', 'trace=bind', '-e', 'inject=bind:error=EPERM:when=2+']
  // The portable listing binds a netlink socket too, which would be refused with the rest.
  const { stdout, stderr } = await inChild(program, { prefix, env: { INETCAST_PORTABLE: '' } })
  t.is(stderr, '')
  const { before, after, ...rest } = JSON.parse(stdout)
  t.deepEqual(rest, { heard: 'heard', same: true, wait: 'ABORT_ERR' })
  t.true(before.includes('LINKS_NOT_WATCHED') && before.includes('NOT_REJOINED'))
  t.false(after.includes('NOT_REJOINED'))
})

test('subscribe works where an option is missing, as under an emulator', async (t) => {
  async function program({ require }) {
    const options = { group: '232.1.1.1', source: '10.2.0.2', port: 0, interface: 'eth1' }
    const connection = await require('inetcast').subscribe(options)
    console.log(require('node:fs').readFileSync('/proc/net/mcfilter', 'utf8'))
    connection.terminate()
  }
  const traced = (...more) => inChild(program, { prefix: ['strace', '-e', 'trace=setsockopt', ...more] })
  const calls = (await traced()).stderr.match(/^setsockopt.*/gm)
  const when = calls.findIndex((call) => call.includes('IP_MULTICAST_IF')) + 1
  const { stdout, stderr } = await traced('-e', `inject=setsockopt:error=ENOPROTOOPT:when=${when}`)
  t.regex(stderr, /IP_MULTICAST_IF.*INJECTED/)
  t.regex(stdout, /eth1 0xe8010101 0x0a020002/)
})

// A name, a zone or an address means what it means to the kernel, Node and the JDK.
import nodeDgram from 'node:dgram'
import { once } from 'node:events'
import { Inet6Address, InetAddress, NetworkInterface, subscribe, UdpConnection } from 'inetcast'
import ourDgram from 'inetcast/dgram'
import { useLab } from '../lab/index.mjs'
import { root } from '../support.mjs'
import { ip } from './support.mjs'

const { test, lab } = useLab()
const LONGEST = 'n'.repeat(127)
const ALTERNATIVES = ['ens9', 'enx0123456789ab', 'enx0123456789abcdef', 'with_score', 'a:b', LONGEST]

test.before(() =>
  ip(lab.receiver, [
    ...ALTERNATIVES.map((name) => `link property add dev eth1 altname ${name}`),
    'addr add 10.2.0.11/24 dev eth1 label eth1:1',
    'addr add fe80::77/64 dev eth1 nodad',
    // Its name is the index of loopback.
    'link add 1 up type veth peer name 10.1.0.1',
    'link set 10.1.0.1 up',
    'addr add 10.8.0.1/24 dev 1',
    'addr add 10.9.0.1/24 dev 10.1.0.1',
  ]),
)

async function opened(t, opening) {
  const connection = await opening
  t.teardown(() => connection.terminate())
  return connection
}

/** The interfaces on which the kernel has this group. */
function joinedOn(group) {
  const all = JSON.parse(lab.receiver.sh('ip -j maddr'))
  return all.filter(({ maddr }) => maddr.some(({ address }) => address === group)).map(({ ifname }) => ifname)
}

test('an alternative name finds its interface, and a near miss does not', (t) => {
  for (const name of ALTERNATIVES)
    t.true(NetworkInterface.getByName(name)?.equals(NetworkInterface.getByName('eth1')), name)
  for (const name of ['ens', 'ens9\0', 'ens9:1', 'enx0123456789abc', `${LONGEST}n`, 'n'.repeat(70_000), '']) {
    t.is(NetworkInterface.getByName(name), null)
  }
})

test('memberships under either name are the same', async (t) => {
  const group = '239.1.1.1'
  const connection = await opened(t, subscribe({ group, port: 0, interface: 'ens9' }))
  const { port } = connection.getLocalAddress()
  t.is(connection.join(group, 'eth1'), connection.join(group, LONGEST))
  t.is(connection.getOption('multicastInterface').getName(), 'eth1')
  connection.block(group, 'ens9', '10.2.0.2')
  await lab.sender1.send({ to: group, port, via: 'eth1', payloads: ['blocked'] })
  await lab.sender2.send({ to: group, port, via: 'eth1', payloads: ['heard'] })
  t.is(String((await connection.read()).data), 'heard')
  t.deepEqual(joinedOn(group), ['eth1'])
  connection.drop(group, 'ens9')
  t.deepEqual(joinedOn(group), [])
})

test('an alternative name serves as a zone, and an alias does not', async (t) => {
  t.throws(() => InetAddress.ofLiteral('fe80::2%eth1:1'), { message: /alias; use its interface, eth1/ })
  const connection = await opened(t, UdpConnection.open({ family: 6 }))
  const { port } = connection.getLocalAddress()
  for (const zone of ALTERNATIVES) {
    const address = InetAddress.ofLiteral(`fe80::2%${zone}`)
    t.is(address.toJSON(), 'fe80::2%eth1')
    t.is(Inet6Address.getByAddress(null, address.getAddress(), zone).toJSON(), 'fe80::2%eth1')
    t.true(await address.isReachable(zone, 0, 20_000))
    await connection.write('x', { address: `fe80::77%${zone}`, port })
    t.is((await connection.read()).address, 'fe80::77%eth1')
  }
})

test('inetcast/dgram reads a zone as node:dgram does', async (t) => {
  const zones = { ens9: 'eth1', with_score: 'eth1', 'eth1:1': 'eth1', 'ens9:7': 'eth1', 1: '1', '10.1.0.1': '10.1.0.1' }
  for (const dgram of [nodeDgram, ourDgram]) {
    const socket = dgram.createSocket('udp6')
    t.teardown(() => socket.close())
    await once(socket.bind(0), 'listening')
    for (const [zone, name] of Object.entries(zones)) {
      socket.addMembership('ff15::77', `::%${zone}`)
      t.deepEqual(joinedOn('ff15::77'), [name], zone)
      socket.dropMembership('ff15::77', `::%${zone}`)
      socket.setMulticastInterface(`::%${zone}`)
    }
  }
})

test('a name that reads as a number or an address is a name, and is not the source of what is sent', async (t) => {
  for (const [name, source] of [
    ['1', '10.8.0.1'],
    ['10.1.0.1', '10.9.0.1'],
  ]) {
    const options = { group: '239.1.1.2', port: 0, interface: name, multicastInterface: name }
    const connection = await opened(t, subscribe(options))
    await connection.write('x', { address: options.group, port: connection.getLocalAddress().port })
    t.is((await connection.read()).address, source)
  }
  // In a literal, digits are an index, as in Java.
  t.is(InetAddress.ofLiteral('fe80::1%1').getScopeId(), 1)
})

test('the command takes an alternative name', async (t) => {
  for (const args of [
    ['--interface', 'ens9', 'fe80::2'],
    ['fe80::2%ens9'],
    ['--interface', 'fe80::1%with_score', '10.2.0.2'],
  ]) {
    t.like(await lab.receiver.exec(process.execPath, [`${root}dist/cli/main.js`, 'reach', ...args]), {
      code: 0,
      stderr: '',
    })
  }
})

test('a link-local address binds without its zone if just one interface has it', async (t) => {
  const connection = await opened(t, UdpConnection.open({ address: 'fe80::77' }))
  const { address, port } = connection.getLocalAddress()
  t.is(address.getScopeId(), NetworkInterface.getByName('eth1').getIndex())
  await lab.sender1.send({ to: 'fe80::77%eth1', port, via: 'eth1', payloads: ['heard'] })
  t.is(String((await connection.read()).data), 'heard')
  await t.throwsAsync(UdpConnection.open({ address: 'fe80::1' }), {
    code: 'EINVAL',
    message: /eth0, eth1.*fe80::1%eth0/,
  })
  await t.throwsAsync(UdpConnection.open({ address: 'fe80::78' }), { code: 'EINVAL' })
})

test('the loopback address is the same object each time', (t) => {
  t.is(InetAddress.getLoopbackAddress(), InetAddress.getLoopbackAddress())
})

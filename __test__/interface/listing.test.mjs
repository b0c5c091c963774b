import { InetAddress, NetworkInterface } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { addOddInterfaces, ip } from './support.mjs'

const { test, lab } = useLab({ needs: ['strace'] })
const texts = (netif) => netif.getInetAddresses().map((address) => address.toJSON())

test.before(() => addOddInterfaces(lab.receiver))

function accordingToIp() {
  const all = JSON.parse(lab.receiver.sh('ip -j addr')).sort((a, b) => a.ifindex - b.ifindex)
  return all.map(({ ifname, ifindex, mtu, address, flags, addr_info }) => ({
    name: ifname,
    displayName: ifname,
    index: ifindex,
    mtu,
    mac: /^[0-9a-f:]*[1-9a-f]/.test(address ?? '') ? address : null,
    up: flags.includes('UP') && !flags.includes('NO-CARRIER'),
    loopback: flags.includes('LOOPBACK'),
    pointToPoint: flags.includes('POINTOPOINT'),
    virtual: false,
    multicast: flags.includes('MULTICAST'),
    addresses: addr_info.map(({ local, family, prefixlen, broadcast = null }) => {
      return { address: local, family: family === 'inet' ? 4 : 6, prefixLength: prefixlen, broadcast }
    }),
  }))
}

test('an alias is a virtual child, whose addresses its parent has too', (t) => {
  const eth0 = NetworkInterface.getByName('eth0')
  const alias = NetworkInterface.getByName('eth0:1')
  t.deepEqual(eth0.getSubInterfaces().map(String).sort(), ['name:eth0:1 (eth0:1)', 'name:eth0:two (eth0:two)'])
  t.deepEqual(texts(alias).sort(), ['10.1.0.11', '10.6.0.1'])
  t.deepEqual([alias.isVirtual(), alias.getIndex(), alias.getSubInterfaces()], [true, eth0.getIndex(), []])
  t.true(alias.getParent().equals(eth0))
  t.is(eth0.getParent(), null)
  t.true(NetworkInterface.getByInetAddress('10.6.0.1').equals(eth0))
})

test('IPv6 addresses are scoped, and a zone tells two interfaces with one address apart', (t) => {
  const eth1 = NetworkInterface.getByName('eth1')
  t.deepEqual(texts(eth1), ['10.2.0.1', 'fd02::1%eth1', 'fe80::1%eth1'])
  t.is(eth1.getInetAddresses()[2].getScopeId(), eth1.getIndex())
  t.is(NetworkInterface.getByInetAddress('fe80::1%eth0').getName(), 'eth0')
  t.is(NetworkInterface.getByInetAddress(`fe80::1%${eth1.getIndex()}`).getName(), 'eth1')
  t.is(NetworkInterface.getByInetAddress('fd02::1%eth0'), null)
  t.throws(() => InetAddress.ofLiteral('fe80::1%bare'), { message: /bare has no IPv6 address/ })
})

test('addresses are a snapshot, and the rest is read afresh', (t) => {
  ip(lab.receiver, ['link add live type veth peer name other'])
  const before = NetworkInterface.getByName('live')
  t.deepEqual([before.isUp(), before.getMTU()], [false, 1500])
  ip(lab.receiver, ['link set live mtu 1300 address 02:00:00:00:00:07 multicast off', 'addr add 10.8.0.1/24 dev live'])
  t.deepEqual([before.getMTU(), before.supportsMulticast(), texts(before)], [1300, false, []])
  t.deepEqual(before.getHardwareAddress(), Uint8Array.of(2, 0, 0, 0, 0, 7))
  const after = NetworkInterface.getByName('live')
  t.deepEqual([after.equals(before), after.hashCode()], [false, before.hashCode()])
  ip(lab.receiver, ['link del live'])
  t.deepEqual([after.isUp(), after.getMTU(), texts(after)], [false, 1300, ['10.8.0.1']])
})

test('the listing agrees with ip, by either route to the kernel, and past one datagram of interfaces', async (t) => {
  ip(
    lab.receiver,
    Array.from({ length: 40 }, (_, n) => `link add left${n} type veth peer name right${n}`),
  )
  const program = ({ require }) =>
    console.log(JSON.stringify(require('inetcast').NetworkInterface.getNetworkInterfaces()))
  for (const portable of ['0', '1']) {
    const { stdout } = await inChild(program, { env: { INETCAST_PORTABLE: portable } })
    const expected = accordingToIp()
    // getifaddrs has one field for a peer and a broadcast address.
    if (portable === '1') expected.find(({ name }) => name === 'lonely').addresses[0].broadcast = '10.5.0.2'
    t.deepEqual(JSON.parse(stdout), expected)
  }
})

test('an interface address has its prefix and its broadcast address, as ip gives them', (t) => {
  const { addresses } = accordingToIp().find(({ name }) => name === 'eth0')
  const ours = NetworkInterface.getByName('eth0').getInterfaceAddresses()
  t.true(addresses.some(({ broadcast }) => broadcast === '10.1.0.255'))
  t.deepEqual(
    ours.map((each) => [each.getNetworkPrefixLength(), each.getBroadcast()?.toJSON() ?? null]),
    addresses.map(({ prefixLength, broadcast }) => [prefixLength, broadcast]),
  )
})

test('importing lists nothing, and listing starts no process', async (t) => {
  const trace = async (program) => {
    const { stderr } = await inChild(program, { prefix: ['strace', '-f', '-e', 'trace=execve,socket'] })
    return { programs: stderr.match(/execve\(/g).length, lists: stderr.includes('AF_NETLINK') }
  }
  t.deepEqual(await trace(({ require }) => require('inetcast')), { programs: 1, lists: false })
  t.deepEqual(await trace(({ require }) => require('inetcast').NetworkInterface.getByIndex(1)), {
    programs: 1,
    lists: true,
  })
})

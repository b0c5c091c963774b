import { SocketAddress } from 'node:net'
import { inspect } from 'node:util'
import test from 'ava'
import fc from 'fast-check'
import { Inet4Address, Inet6Address, InetAddress, NetworkInterface, UnknownHostError } from 'inetcast'

const of = InetAddress.ofLiteral
const SEEDED = { seed: 5952, numRuns: 2000 }

test('every form of literal is read', (t) => {
  for (const [text, java, node = java] of [
    ['10.1.2.3', '10.1.2.3'],
    ['10.1.515', '10.1.2.3'],
    ['127.1', '127.0.0.1'],
    ['4294967295', '255.255.255.255'],
    ['0177.0.0.1', '177.0.0.1'],
    ['::ffff:10.1.2.3', '10.1.2.3'],
    ['[::FFFF:a01:203]', '10.1.2.3'],
    ['::', '0:0:0:0:0:0:0:0', '::'],
    ['[::1]', '0:0:0:0:0:0:0:1', '::1'],
    ['::10.1.2.3', '0:0:0:0:0:0:a01:203', '::10.1.2.3'],
    ['000000FD01::0002', 'fd01:0:0:0:0:0:0:2', 'fd01::2'],
    ['1:2:3:4:5:6:7::', '1:2:3:4:5:6:7:0'],
    ['1:0:0:2:0:0:3:4', '1:0:0:2:0:0:3:4', '1::2:0:0:3:4'],
    ['1:0:0:2:0:0:0:4', '1:0:0:2:0:0:0:4', '1:0:0:2::4'],
    ['fe80::1%0', 'fe80:0:0:0:0:0:0:1%0', 'fe80::1%0'],
    ['[fd01::1%2147483647]', 'fd01:0:0:0:0:0:0:1%2147483647', 'fd01::1%2147483647'],
  ]) {
    t.deepEqual([of(text).getHostAddress(), of(text).toJSON()], [java, node], text)
  }
})

test('what is not a literal is refused, by name', (t) => {
  const ipv4 = [
    '',
    'localhost',
    '256.1.1.1',
    '1.2.3.4.5',
    '1..2',
    '1.2.3.4 ',
    '0x7f.1',
    '4294967296',
    '[1.2.3.4]',
    '1\0',
  ]
  const ipv6 = [':', ':::', '1::2::3', '1:2:3:4:5:6:7', '1:2:3:4::5:6:7:8', '10000::', '::1.2.3', '[::1', '[::1]:80']
  const zones = ['::1%', '::ffff:1.2.3.4%1', '::1%2147483648', 'fe80::1%nowhere', '1.2.3.4%1']
  for (const text of [...ipv4, ...ipv6, ...zones]) {
    const error = t.throws(() => of(text), { instanceOf: TypeError, code: 'ERR_INVALID_ARG_VALUE' }, text)
    t.true(error.message.includes(inspect(text)))
  }
  t.throws(() => of(1), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => Inet4Address.ofLiteral('::1'), { code: 'ERR_INVALID_ARG_VALUE' })
  t.throws(() => Inet6Address.ofLiteral('1.2.3.4'), { code: 'ERR_INVALID_ARG_VALUE' })
})

test('each predicate holds up to the edges of its range, and no further', (t) => {
  for (const [predicate, inside, outside] of [
    ['isAnyLocalAddress', '0.0.0.0 ::', '0.0.0.1 ::1 1::'],
    ['isLoopbackAddress', '127.0.0.0 127.255.255.255 ::1', '126.255.255.255 128.0.0.0 ::2 1::1 ::127.0.0.1'],
    ['isLinkLocalAddress', '169.254.0.0 fe80:: febf::', '169.253.255.255 169.255.0.0 fe7f:: fec0::'],
    ['isSiteLocalAddress', '10.0.0.0 172.16.0.0 172.31.0.0 192.168.0.0 fec0::', '172.15.0.0 172.32.0.0 fc00:: febf::'],
    ['isMulticastAddress', '224.0.0.0 239.255.255.255 ff00::', '223.255.255.255 240.0.0.0 feff::'],
    ['isMCGlobal', '224.0.1.0 238.255.255.255 ff3e::', '224.0.0.255 239.0.0.0 ff0f:: fe0e::'],
    ['isMCNodeLocal', 'ff01:: fff1::', '224.0.0.1 ff02::'],
    ['isMCLinkLocal', '224.0.0.0 224.0.0.255 ff02::', '224.0.1.0 225.0.0.0 ff03::'],
    ['isMCSiteLocal', '239.255.0.0 ff05::', '239.254.255.255 ff04::'],
    ['isMCOrgLocal', '239.192.0.0 239.195.255.255 ff08::', '239.191.255.255 239.196.0.0 ff09::'],
  ]) {
    for (const text of inside.split(' ')) t.is(of(text)[predicate](), true, `${predicate} ${text}`)
    for (const text of outside.split(' ')) t.is(of(text)[predicate](), false, `${predicate} ${text}`)
  }
})

test('identity is the bytes alone', (t) => {
  const named = InetAddress.getByAddress('[feed]', Uint8Array.of(224, 1, 2, 3))
  t.is(String(named), 'feed/224.1.2.3')
  t.true(named.equals(of('224.1.2.3')))
  t.true(of('fe80::1%1').equals(of('fe80::1%2')))
  for (const other of [of('::224.1.2.3'), '224.1.2.3', null, Object.create(Inet4Address.prototype)]) {
    t.false(named.equals(other))
  }
  t.is(named.hashCode(), 0xe0010203 | 0)
  t.is(of('fe80::1').hashCode(), -41943039)
})

test('an address cannot be changed or forged', (t) => {
  const bytes = Buffer.from([10, 0, 0, 1])
  const address = InetAddress.getByAddress(bytes)
  bytes.fill(0)
  address.getAddress().fill(0)
  t.throws(() => Object.assign(address, { family: 6 }), { instanceOf: TypeError })
  t.is(JSON.stringify({ address }), '{"address":"10.0.0.1"}')
  t.throws(() => new Inet4Address(), { code: 'ERR_INVALID_ARG_VALUE' })
})

test('getByAddress takes 4 or 16 bytes', (t) => {
  t.throws(() => InetAddress.getByAddress(new Uint8Array(5)), { instanceOf: UnknownHostError, message: /not 5/ })
  t.throws(() => Inet6Address.getByAddress('a', new Uint8Array(4), 1), { instanceOf: UnknownHostError })
  t.throws(() => InetAddress.getByAddress([1, 2, 3, 4]), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => InetAddress.getByAddress('a'), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('a mapped address stays IPv6 only when that is asked for', (t) => {
  const bytes = Buffer.from('00000000000000000000ffff0a010203', 'hex')
  t.true(InetAddress.getByAddress(bytes) instanceof Inet4Address)
  const kept = Inet6Address.getByAddress(null, bytes, -1)
  t.deepEqual([kept.family, kept.toJSON(), kept.getHostAddress()], [6, '::ffff:10.1.2.3', '0:0:0:0:0:ffff:a01:203'])
})

test('a zone is a number or an interface', (t) => {
  const loopback = NetworkInterface.getByInetAddress('::1')
  const named = of(`::1%${loopback.getName()}`)
  t.is(named.getScopeId(), loopback.getIndex())
  t.true(named.getScopedInterface().equals(loopback))
  t.is(Inet6Address.getByAddress(null, named.getAddress(), loopback).toJSON(), `::1%${loopback.getName()}`)
  t.deepEqual([of('::1%7').getScopeId(), of('::1%7').getScopedInterface(), of('::1').getScopeId()], [7, null, 0])
  t.throws(() => of(`fec0::1%${loopback.getName()}`), { message: /no IPv6 address of that scope/ })
})

test('inspect is short and readable', (t) => {
  t.is(inspect([InetAddress.getLoopbackAddress()]), '[ Inet4Address(localhost/127.0.0.1) ]')
  t.is(inspect(of('fe80:0::1%2')), 'Inet6Address(fe80::1%2)')
})

const group = fc.oneof(fc.constant(0), fc.constantFrom(0, 1, 0xffff), fc.nat(0xffff))
const ipv6 = fc
  .array(group, { minLength: 8, maxLength: 8 })
  .map((all) => all.flatMap((each) => [each >> 8, each & 255]))
const anyBytes = fc.oneof(
  fc.uint8Array({ minLength: 4, maxLength: 4 }),
  ipv6.map((all) => Uint8Array.from(all)),
)

test('bytes survive both texts, and the short one is what Node writes', (t) => {
  const property = fc.property(anyBytes, (bytes) => {
    const address = InetAddress.getByAddress(bytes)
    const node = new SocketAddress({ address: address.getHostAddress(), family: `ipv${address.family}` })
    return (
      Buffer.from(address.getAddress()).equals(bytes.subarray(address.family === 4 ? -4 : 0)) &&
      [address.toJSON(), address.getHostAddress()].every((text) => of(text).equals(address)) &&
      node.address === address.toJSON()
    )
  })
  t.notThrows(() => fc.assert(property, SEEDED))
})

test('any text is refused with a code, or is an address whose text is stable', (t) => {
  const unit = fc.constantFrom('0', '1', '255', 'ffff', 'g', ':', ':', '::', '.', '%', '[', ']', '\n')
  let accepted = 0
  const property = fc.property(fc.string({ unit }), (text) => {
    try {
      of(text)
    } catch (error) {
      return error.code === 'ERR_INVALID_ARG_VALUE'
    }
    accepted++
    return of(of(text).toJSON()).getHostAddress() === of(text).getHostAddress()
  })
  fc.assert(property, SEEDED)
  t.true(accepted > 50)
})

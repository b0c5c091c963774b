import { lookup } from 'node:dns/promises'
import { Inet6Address, InetAddress, Resolver, UnknownHostError } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { startDns } from './dns.mjs'

const { test, lab } = useLab({ needs: ['dnsmasq', 'hostname'] })
const texts = async (host, options) => (await InetAddress.getAllByName(host, options)).map((each) => each.toJSON())
let dns

test.before(async () => {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n::1 localhost\n10.1.0.9 file.test twice.test\n10.1.0.9 twice.test\n')
  dns = await startDns(lab, [
    'host-record=both.test,10.1.0.2,fd01::2',
    'host-record=four.test,10.1.0.3',
    'host-record=six.test,fd01::3',
    'host-record=file.test,10.1.0.99',
    'host-record=xn--bcher-kva.test,10.1.0.4',
    'host-record=xn--strae-oqa.test,10.1.0.5',
    'host-record=box.full.test,box,10.1.0.1',
    'ptr-record=66.0.1.10.in-addr.arpa,four.test',
    'ptr-record=67.0.1.10.in-addr.arpa,10.1.0.67',
  ])
})

test.beforeEach(() => Resolver.default.flush())

test('the hosts file comes before DNS, and repeats are dropped', async (t) => {
  t.deepEqual(await texts('file.test'), ['10.1.0.9'])
  t.deepEqual(await texts('twice.test'), ['10.1.0.9'])
  t.deepEqual(await texts('four.test'), ['10.1.0.3'])
  t.deepEqual([dns.queries('file.test'), dns.queries('four.test')], [0, 1])
})

test('family and order choose among the addresses', async (t) => {
  t.deepEqual(await texts('both.test'), ['10.1.0.2', 'fd01::2'])
  t.deepEqual(await texts('both.test', { order: 'ipv6first' }), ['fd01::2', '10.1.0.2'])
  const system = await lookup('both.test', { all: true, verbatim: true })
  t.deepEqual(
    await texts('both.test', { order: 'verbatim' }),
    system.map(({ address }) => address),
  )
  t.deepEqual(await texts('both.test', { family: 4 }), ['10.1.0.2'])
  t.deepEqual(await texts('both.test', { family: 6 }), ['fd01::2'])
  await t.throwsAsync(texts('six.test', { family: 4 }), { code: 'ENOTFOUND' })
  await t.throwsAsync(texts('::1', { family: 4 }), { code: 'ENOTFOUND', message: /not IPv4/ })
})

test('v4Mapped maps only a host that has no IPv6 address', async (t) => {
  const options = { family: 6, v4Mapped: true }
  await t.throwsAsync(texts('four.test', { family: 6 }), { code: 'ENOTFOUND' })
  t.true((await InetAddress.getByName('four.test', options)) instanceof Inet6Address)
  t.deepEqual(await texts('four.test', options), ['::ffff:10.1.0.3'])
  t.deepEqual(await texts('10.1.0.3', options), ['::ffff:10.1.0.3'])
  t.deepEqual(await texts('both.test', options), ['fd01::2'])
  t.deepEqual(await texts('four.test', { v4Mapped: true }), ['10.1.0.3'])
})

test('no host is the loopback address', async (t) => {
  for (const host of [undefined, null, '']) t.is(String(await InetAddress.getByName(host)), 'localhost/127.0.0.1')
  t.deepEqual(await texts(null, { family: 6 }), ['::1'])
  t.deepEqual(await texts(null, { order: 'ipv6first' }), ['::1'])
})

test('addresses of a family that the host does not have are found too', async (t) => {
  const program = async ({ require }) => {
    require('node:child_process').execSync('ip link add type veth; ip addr add 10.7.0.1/24 dev veth0')
    console.log(JSON.stringify(await require('inetcast').InetAddress.getAllByName('localhost')))
  }
  t.like(await inChild(program, { prefix: ['unshare', '--net'] }), { code: 0, stdout: '["127.0.0.1","::1"]\n' })
})

test('an unknown name is an UnknownHostError, and so is a failed server', async (t) => {
  const error = await t.throwsAsync(texts('None.test'), { instanceOf: UnknownHostError, message: /None\.test/ })
  t.like(error, { code: 'ENOTFOUND', hostname: 'None.test' })
  await t.throwsAsync(texts('a.fail.test'), { instanceOf: UnknownHostError, code: 'EAI_AGAIN' })
})

test('literals and impossible names never reach the server', async (t) => {
  const before = dns.queries()
  t.is(String(await InetAddress.getByName('010.1.2')), '/10.1.0.2')
  t.deepEqual(await texts('０１７７.０.０.１'), ['177.0.0.1'])
  const long = `${'a.'.repeat(124)}any.test`
  for (const host of ['four.test\0.x', long, 'ü'.repeat(1e6), '0x7f.1', '０x7f.1', '1::2::3', '[four.test]', 'ü.a/x']) {
    await t.throwsAsync(texts(host), { instanceOf: UnknownHostError, code: 'ENOTFOUND' })
  }
  t.is(dns.queries(), before)
  t.deepEqual(await texts(long.slice(4)), ['10.9.9.9'])
  t.is(dns.queries(), before + 1)
})

test('names that are not ASCII resolve as they do in node:dns', async (t) => {
  for (const host of [
    'bücher.test',
    'BÜCHER.test.',
    'bu\u0308cher。test',
    'straße.test',
    'ｆｏｕｒ.test',
    '例_a.any.test',
  ]) {
    const found = await InetAddress.getByName(host)
    t.deepEqual([found.toJSON(), await found.getHostName()], [(await lookup(host)).address, host])
  }
})

test('a reverse name counts only if it resolves back', async (t) => {
  t.is(await InetAddress.ofLiteral('10.1.0.2').getHostName(), 'both.test')
  t.is(await InetAddress.ofLiteral('fd01::3').getCanonicalHostName(), 'six.test')
  for (const text of ['10.1.0.66', '10.1.0.67', '10.1.0.68', 'fd01:0:0:0:0:0:0:68']) {
    t.is(await InetAddress.ofLiteral(text).getHostName(), text)
  }
  t.is(dns.queries('66.0.1.10.in-addr.arpa', 'PTR'), 1)
})

test('a given name is kept, and a found one is remembered', async (t) => {
  const asked = () => dns.queries('3.0.1.10.in-addr.arpa', 'PTR')
  const named = InetAddress.getByAddress('given', Uint8Array.of(10, 1, 0, 3))
  t.deepEqual([await named.getHostName(), asked()], ['given', 0])
  t.deepEqual(await Promise.all([named.getCanonicalHostName(), named.getCanonicalHostName()]), [
    'four.test',
    'four.test',
  ])
  t.deepEqual([await named.getCanonicalHostName(), String(named), asked()], ['four.test', 'given/10.1.0.3', 1])
  const plain = InetAddress.ofLiteral('10.1.0.3')
  await plain.getHostName()
  t.is(String(plain), 'four.test/10.1.0.3')
})

/** Calls `getLocalHost` once for each of `calls`, on a machine called `name`. */
async function localHost(name, ...calls) {
  const program = async ({ require }, name, calls) => {
    require('node:child_process').execFileSync('hostname', [name])
    const { InetAddress } = require('inetcast')
    for (const options of calls) console.log(await InetAddress.getLocalHost(options).then(String, ({ code }) => code))
  }
  const { stdout, stderr } = await inChild(program, { args: [name, calls], prefix: ['unshare', '--uts'] })
  return (stdout + stderr).trim().split('\n')
}

test('getLocalHost makes no reverse lookup unless asked', async (t) => {
  const asked = () => [dns.queries('box'), dns.queries('1.0.1.10.in-addr.arpa', 'PTR')]
  t.deepEqual(await localHost('box', {}, {}), ['box/10.1.0.1', 'box/10.1.0.1'])
  t.deepEqual(asked(), [1, 0])
  t.deepEqual(await localHost('box', { reverseLookup: true }), ['box.full.test/10.1.0.1'])
  t.deepEqual(asked(), [2, 1])
  t.deepEqual(await localHost('box', { family: 6, v4Mapped: true }), ['box/0:0:0:0:0:ffff:a01:1'])
  t.deepEqual(await localHost('nameless.test', {}), ['ENOTFOUND'])
  t.deepEqual(await localHost('localhost', {}), ['localhost/127.0.0.1'])
})

test('bad arguments reject', async (t) => {
  for (const [code, host, options] of [
    ['ERR_INVALID_ARG_TYPE', 1],
    ['ERR_INVALID_ARG_TYPE', 'a', 4],
    ['ERR_INVALID_ARG_VALUE', 'a', { family: 5 }],
    ['ERR_INVALID_ARG_VALUE', 'a', { order: 'any' }],
    ['ERR_INVALID_ARG_TYPE', 'a', { v4Mapped: 1 }],
    ['ERR_OUT_OF_RANGE', 'a', { timeout: -1 }],
    ['ERR_INVALID_ARG_TYPE', 'a', { signal: {} }],
    ['ERR_INVALID_ARG_TYPE', 'a', { resolver: {} }],
    ['ABORT_ERR', '::1', { signal: AbortSignal.abort() }],
  ]) {
    await t.throwsAsync(InetAddress.getByName(host, options), { code })
  }
  await t.throwsAsync(InetAddress.getLocalHost({ reverseLookup: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('localhost resolves even if nothing knows it', async (t) => {
  lab.setFile('/etc/hosts', '')
  await t.throwsAsync(lookup('localhost'))
  t.deepEqual(await texts('localhost'), ['127.0.0.1'])
})

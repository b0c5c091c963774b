import { InetAddress, NetworkInterface, UnknownHostError } from 'inetcast'
import { addOddInterfaces } from '../interface/support.mjs'
import { useLab } from '../lab/index.mjs'
import { compileJava, JDK } from './java.mjs'
import { literals } from './literals.mjs'

const { test, lab } = useLab({ needs: JDK })
let java

const HOSTS = `127.0.0.1 localhost
::1 localhost
10.1.0.2 both.test alias.test
fd01::2 both.test
fd01::3 six.test
10.1.0.5 many.test
10.1.0.4 many.test
10.1.0.5 many.test
10.1.0.6 256.1.1.1
10.1.0.7 face
`

test.before(() => {
  addOddInterfaces(lab.receiver)
  lab.setFile('/etc/nsswitch.conf', 'hosts: files\n')
  lab.setFile('/etc/hosts', HOSTS)
  java = compileJava(new URL('Names.java', import.meta.url))
})

const join = (...values) => values.map(String).join(',')
const hex = (bytes) => bytes && Buffer.from(bytes).toString('hex')
const PREDICATES = [
  ...['AnyLocal', 'Loopback', 'LinkLocal', 'SiteLocal', 'Multicast'].map((kind) => `is${kind}Address`),
  ...['Global', 'NodeLocal', 'LinkLocal', 'SiteLocal', 'OrgLocal'].map((scope) => `isMC${scope}`),
]

function describe(a) {
  const zone = a.family === 6 ? join(a.getScopeId(), a.getScopedInterface(), a.isIPv4CompatibleAddress()) : ''
  return join(a, hex(a.getAddress()), a.hashCode(), zone, ...PREDICATES.map((predicate) => a[predicate]()))
}

const names = async (a) => join(String(a), await a.getHostName(), await a.getCanonicalHostName(), a)

/** For each host, `{ host, ours, theirs }`. */
async function compare(mode, hosts, each) {
  const theirs = await java.run(lab.receiver, [mode], { input: `${hosts.join('\n')}\n` })
  const results = []
  for (const [index, host] of hosts.entries()) {
    const ours = await InetAddress.getAllByName(host).then(
      async (all) => (await Promise.all(all.map(each))).join(' '),
      (error) => (error instanceof UnknownHostError ? 'unknown' : error.stack),
    )
    results.push({ host, ours, theirs: theirs[index] })
  }
  return results
}

const differences = (results) => results.filter(({ ours, theirs }) => ours !== theirs).slice(0, 20)

test('thousands of literals, valid and nearly valid, are read as the JDK reads them', async (t) => {
  const results = await compare('values', literals(Number(process.env.SEED ?? 1), 20_000), describe)
  t.deepEqual(differences(results), [])
  const refused = results.filter(({ ours }) => ours === 'unknown').length
  t.true(refused > 3000 && results.length - refused > 3000, `${refused} of ${results.length} were refused`)
  for (const [index, predicate] of PREDICATES.entries()) {
    t.true(
      results.some(({ theirs }) => theirs.split(',').at(index - PREDICATES.length) === 'true'),
      predicate,
    )
  }
})

test('lookups and reverse lookups in a hosts file agree', async (t) => {
  const hosts = ['', 'localhost', 'both.test', 'BOTH.test', 'alias.test', 'six.test', 'many.test', 'none.test']
  const odd = [
    '256.1.1.1',
    'face',
    'both.test\0',
    '[both.test]',
    '10.1.0.2',
    '10.1.0.4',
    '10.1.0.99',
    'fd01::3',
    'fd01::99%eth0',
  ]
  const results = await compare('names', [...hosts, ...odd], names)
  t.deepEqual(differences(results), [])
  t.is(results.filter(({ ours }) => ours === 'unknown').length, 3)
})

function lines(n) {
  const addresses = n.getInterfaceAddresses().map((a) => `${a}#${a.hashCode()}`)
  const flags = [n.isUp(), n.isLoopback(), n.isPointToPoint(), n.isVirtual(), n.supportsMulticast()]
  const own = [n, n.hashCode(), n.getIndex(), n.getMTU(), hex(n.getHardwareAddress()), ...flags, n.getParent()]
  return [join(...own, ...addresses.sort()), ...n.getSubInterfaces().flatMap(lines)]
}

test('the interfaces agree, but for those with no address and for broadcast addresses that are not set', async (t) => {
  const theirs = (await java.run(lab.receiver, ['interfaces'])).map((line) => line.replaceAll('[/0.0.0.0]', '[null]'))
  const ours = NetworkInterface.getNetworkInterfaces().filter((each) => each.getInetAddresses().length > 0)
  t.deepEqual(ours.flatMap(lines).sort(), theirs.sort())
  t.true(theirs.length >= 7)
})

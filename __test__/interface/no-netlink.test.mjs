// Interfaces where a sandbox refuses netlink.
import { execFileSync } from 'node:child_process'
import { createSocket } from 'node:dgram'
import { constants } from 'node:os'
import { fileURLToPath } from 'node:url'
import { NetworkInterface } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild, root } from '../support.mjs'
import { addOddInterfaces, ip } from './support.mjs'

// The listings are compared with netlink's, which the portable paths do not use.
process.env.INETCAST_PORTABLE = '0'

const { test, lab } = useLab({ needs: ['cc', 'unshare'] })

const refusing = (call, code) => ['/run/refuse-netlink', call, String(constants.errno[code])]
const AS_SYSTEMD = refusing('socket', 'EAFNOSUPPORT')
const WITHOUT_PROC = ['unshare', '-m', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh', ...AS_SYSTEMD]
const SANDBOXES = {
  'socket gives EAFNOSUPPORT': AS_SYSTEMD,
  'socket gives EPERM': refusing('socket', 'EPERM'),
  'socket gives EACCES': refusing('socket', 'EACCES'),
  'bind is refused': refusing('bind', 'EACCES'),
  'send is refused': refusing('send', 'EACCES'),
  'recv is refused': refusing('recv', 'EACCES'),
  'there is no /proc either': WITHOUT_PROC,
}

/** What `program` returns under `prefix`. */
async function resultOf(t, program, prefix, ...args) {
  const whole = `async (...all) => console.log(JSON.stringify(await (${program})(...all)))`
  const { stdout, stderr, code } = await inChild(whole, { prefix, args, timeout: 60_000 })
  t.deepEqual({ stderr, code }, { stderr: '', code: 0 })
  return JSON.parse(stdout)
}

test.before(() => {
  execFileSync('cc', ['-o', '/run/refuse-netlink', fileURLToPath(new URL('refuse-netlink.c', import.meta.url))])
  addOddInterfaces(lab.receiver)
  ip(lab.receiver, [
    'link property add dev eth1 altname ens9',
    'link add distant index 5000 type bridge',
    ...Array.from({ length: 100 }, (_, n) => `addr add 10.9.${n}.1/${24 + (n % 8)} dev distant`),
  ])
})

const list = ({ require }) => require('inetcast').NetworkInterface.getNetworkInterfaces()
/** The kernel's tables do not agree on the order of IPv6 addresses. */
const inOrder = (interfaces, keep = () => true) =>
  JSON.parse(JSON.stringify(interfaces)).map((each) => ({
    ...each,
    addresses: each.addresses
      .filter(keep)
      .sort((a, b) => a.family - b.family || (a.family === 6 ? a.address.localeCompare(b.address) : 0)),
  }))

test('the listing is the same as with netlink', async (t) => {
  t.deepEqual(inOrder(await resultOf(t, list, AS_SYSTEMD)), inOrder(NetworkInterface.getNetworkInterfaces()))
})

test('without /proc, the listing lacks only the IPv6 addresses that are not link-local', async (t) => {
  const isKnown = ({ family, address }) => family === 4 || address.startsWith('fe80:')
  t.deepEqual(inOrder(await resultOf(t, list, WITHOUT_PROC)), inOrder(NetworkInterface.getNetworkInterfaces(), isKnown))
})

async function useEach({ require }, names) {
  const { InetAddress, NetworkInterface, subscribe } = require('inetcast')
  const results = []
  for (const netif of names) {
    for (const [group, source] of [['239.1.1.1'], ['232.1.1.1', '10.2.0.1'], ['ff12::1']]) {
      const connection = await subscribe({ group, source, port: 0, interface: netif })
      await connection.write('x', { address: group, port: connection.getLocalAddress().port })
      results.push((await connection.read()).address)
      connection.terminate()
    }
    // Only the interface says where this address is.
    results.push(await InetAddress.ofLiteral('fe80::2').isReachable(netif, 0, 20_000))
  }
  results.push(await InetAddress.ofLiteral('fe80::2%ens9').isReachable(20_000))
  return [...results, ...['eth0:1', 'eth0:9', 'nowhere'].map((name) => NetworkInterface.getByName(name)?.getName())]
}

for (const [title, prefix] of Object.entries(SANDBOXES)) {
  test(`joins, sends and probes work by name, index and address where ${title}`, async (t) => {
    const names = ['eth1', 'ens9', NetworkInterface.getByName('eth1').getIndex(), '10.2.0.1']
    const each = ['10.2.0.1', '10.2.0.1', 'fe80::1%eth1', true]
    t.deepEqual(await resultOf(t, useEach, prefix, names), [...names.flatMap(() => each), true, 'eth0:1', null, null])
  })
}

/** The sandbox would stop `ip` too, so this process makes the changes that the child asks for. */
async function followChanges({ require }) {
  const { once } = require('node:events')
  const { NetworkInterface, subscribe } = require('inetcast')
  const requests = await require('inetcast').UdpConnection.open()
  const change = (script) => requests.write(script, { address: '127.0.0.1', port: 4999 })
  const changes = NetworkInterface.watch()
  const next = async (wanted) => {
    for (;;) {
      const { type, interface: netif } = (await changes.next()).value
      if (netif.getName() === 'late' && type === wanted) return type
    }
  }
  const waiting = subscribe({ group: '239.1.1.1', port: 0, interface: 'late', waitForInterface: true })
  const add = 'ip link add late up type veth peer name peer; ip link set peer up; ip addr add 10.8.0.1/24 dev late'
  await change(add)
  const seen = [await next('added')]
  const connection = await waiting
  await change('ip link del late')
  seen.push(await next('removed'))
  await change(add)
  await once(connection, 'linkUp')
  await connection.write('again', { address: '239.1.1.1', port: connection.getLocalAddress().port })
  seen.push(String((await connection.read()).data))
  const { message } = connection.diagnose().find(({ code }) => code === 'LINKS_NOT_WATCHED')
  for (const each of [connection, requests]) each.terminate()
  await changes.return()
  return { seen, message }
}

for (const call of ['socket', 'bind', 'recv']) {
  test(`watches and memberships follow interfaces by polling where ${call} is refused`, async (t) => {
    const requests = createSocket('udp4', (script) => lab.receiver.sh(String(script))).bind(4999, '127.0.0.1')
    t.teardown(() => requests.close())
    t.teardown(() => lab.receiver.sh('ip link del late || true'))
    const { seen, message } = await resultOf(t, followChanges, refusing(call, 'EACCES'))
    t.deepEqual(seen, ['added', 'removed', 'again'])
    t.regex(message, new RegExp(`${call}: Permission denied`))
  })
}

test('inetcast/dgram joins where the route leads, also by an interface that has no address', async (t) => {
  ip(lab.receiver, [
    'link add plain up type bridge',
    'route add 239.0.0.0/8 dev eth1',
    'route add 239.7.0.0/16 dev plain',
  ])
  async function program({ require }) {
    const socket = require('inetcast/dgram').createSocket('udp4')
    socket.addMembership('239.6.0.1')
    socket.addMembership('239.7.0.1')
    const table = require('node:fs')
      .readFileSync('/proc/net/igmp', 'utf8')
      .split(/\n(?=\d)/)
    socket.close()
    return ['010006EF', '010007EF'].map((group) => table.find((rows) => rows.includes(group)).split(/[\s:]+/)[1])
  }
  t.deepEqual(await resultOf(t, program, AS_SYSTEMD), ['eth1', 'plain'])
})

test('diagnose says that it could not check the reverse path', async (t) => {
  lab.receiver.sysctl('ipv4/conf/eth1/rp_filter', 1)
  t.teardown(() => lab.receiver.sysctl('ipv4/conf/eth1/rp_filter', 0))
  async function program({ require }) {
    const connection = await require('inetcast').subscribe({
      group: '232.1.1.1',
      source: '10.3.0.2',
      port: 0,
      interface: 'eth1',
    })
    const codes = connection.diagnose().map(({ code }) => code)
    connection.terminate()
    return codes.filter((code) => /WATCHED|CHECKED|REVERSE/.test(code)).sort()
  }
  t.deepEqual(await resultOf(t, program, AS_SYSTEMD), ['LINKS_NOT_WATCHED', 'NOT_CHECKED'])
})

test('the command lists, sends and probes', async (t) => {
  const [launcher, ...rest] = [...AS_SYSTEMD, process.execPath, `${root}dist/cli/main.js`]
  const run = (...args) => lab.receiver.exec(launcher, [...rest, ...args], { input: 'x' })
  t.regex((await run('interfaces')).stdout, /eth1[\s\S]*10\.2\.0\.1/)
  t.like(await run('reach', '--interface', 'ens9', '10.2.0.2'), { code: 0, stderr: '' })
  t.like(await run('send', '--interface', '10.2.0.1', '239.1.1.1:5000'), { code: 0 })
})

// What the membership tests share: the kinds of socket, a fence behind the traffic, and the kernel's tables.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { InetAddress, NetworkInterface, UdpConnection } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { PATH } from '../ring/path.mjs'
import { until } from '../support.mjs'

export const PORT = 5000

const FOUR = {
  family: 4,
  group: (n) => `239.1.${n >> 8}.${n & 255}`,
  host: (n, net = 1) => `10.${net}.0.${n}`,
  absent: (n) => `10.77.${n >> 8}.${n & 255}`,
}
const SIX = {
  family: 6,
  group: (n) => `ff15::1:${n.toString(16)}`,
  host: (n, net = 1) => `fd0${net}::${n}`,
  absent: (n) => `fd77::1:${n.toString(16)}`,
}

/** `family` is the traffic's and `socket` the connection's. Each function numbers groups, hosts, or silent sources. */
export const KINDS = [
  { name: 'IPv4', socket: 4, ...FOUR },
  { name: 'IPv6', socket: 6, ...SIX },
  { name: 'IPv4 on a dual stack', socket: 6, ...FOUR },
]
export const [IPV4, IPV6] = KINDS

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index)

/** A connection on the shared port, which ends with the test. */
export async function open(t, options) {
  const connection = await UdpConnection.open({ port: PORT, reuseAddress: true, ...PATH, ...options })
  t.teardown(() => connection.terminate())
  return connection
}

/**
 * The lab, with a further net called `fence` that no test disturbs. The senders keep to one processor, on which
 * packets cross veths and bridges in the order of sending.
 */
export function useFencedLab(needs = []) {
  const { test, lab } = useLab({ needs: ['taskset', ...needs] })
  test.before(async () => {
    const [processor] = readFileSync('/proc/self/status', 'utf8').match(/(?<=Cpus_allowed_list:\s+)\d+/)
    lab.switch.sh('ip link add net9 up type bridge')
    for (const [index, host] of [lab.receiver, lab.sender1, lab.sender2].entries()) {
      lab.switch.sh(`ip link add ${host.name}-9 up master net9 type veth peer name fence netns ${host.name}`)
      host.sysctl('ipv6/conf/fence/disable_ipv6', 1)
      host.sh(`ip addr add 10.9.0.${index + 1}/24 dev fence; ip link set fence up`)
      if (index > 0) host.sh(`taskset -a -p -c ${processor} ${await host.run(() => process.pid)}`)
    }
    await until(() => lab.switch.sh('bridge link show').match(/net9 state forwarding/g)?.length === 3)
    for (const host of [lab.receiver, lab.sender1, lab.sender2]) await isUp(host, 'fence')
    await revealFilters()
  })
  return { test, lab }
}

/** Linux lists source filters only from the first link whose newest group has one, so loopback gets such a group. */
async function revealFilters() {
  for (const { family, group, absent } of [IPV4, IPV6]) {
    const socket = createSocket(`udp${family}`).unref()
    await once(socket.bind(), 'listening')
    socket.addSourceSpecificMembership(absent(0), group(9999), family === 4 ? '127.0.0.1' : '::%lo')
  }
}

/** Waits until a link has its carrier. */
export const isUp = (host, link) => until(() => host.sh(`ip link show ${link}`).includes('state UP'))

/**
 * Sends each of `shots`, which are `{ host, to, via, from }`, and resolves to what each connection delivered, as
 * sorted `group link source` texts.
 */
export async function deliveries(connections, shots) {
  const names = new Map(NetworkInterface.getNetworkInterfaces().map((link) => [link.getIndex(), link.getName()]))
  await fire(shots)
  const all = []
  for (const connection of connections) {
    const got = []
    for (let left = connection.stats().backlog; left > 0; left--) {
      const { destination, interfaceIndex, address } = await connection.read()
      got.push(`${destination} ${names.get(interfaceIndex)} ${address}`)
    }
    all.push(got.sort())
  }
  return all
}

/** Sends `shots`, and then a datagram by the fence: once that has come, all before it have met their fate. */
export async function fire(shots) {
  const fence = await UdpConnection.open({ family: 6 })
  try {
    const { port } = fence.getLocalAddress()
    for (const host of new Set(shots.map((shot) => shot.host))) {
      const own = shots.filter((shot) => shot.host === host).map(({ host, ...rest }) => rest)
      await host.run(sendShots, own, PORT, port)
      await fence.read({ timeout: 30_000 })
    }
  } finally {
    fence.terminate()
  }
}

async function sendShots({ require }, shots, port, fencePort) {
  const sockets = new Map()
  const send = async ({ to, via = 'eth0', from }, port) => {
    const id = [to.includes(':'), via, from].join()
    if (!sockets.has(id)) {
      const socket = require('node:dgram').createSocket(to.includes(':') ? 'udp6' : 'udp4')
      sockets.set(id, socket)
      await require('node:events').once(socket.bind(0, from), 'listening')
      socket.setMulticastInterface(
        to.includes(':') ? `::%${via}` : require('node:os').networkInterfaces()[via][0].address,
      )
    }
    await new Promise((resolve, reject) =>
      sockets.get(id).send('x', port, to, (error) => (error ? reject(error) : resolve())),
    )
  }
  try {
    for (const shot of shots) await send(shot, port)
    await send({ to: '10.9.0.1', via: 'fence' }, fencePort)
  } finally {
    for (const socket of sockets.values()) socket.close()
  }
}

export const descriptors = () => readdirSync('/proc/self/fd').length

/** The host's groups and source filters, without the timers. */
export function kernelTables() {
  const read = (name) => readFileSync(`/proc/net/${name}`, 'utf8')
  return [
    read('igmp').replace(/ \d:[0-9A-F]{8}\s+\d$/gm, ''),
    read('igmp6').replace(/ [0-9A-F]{8} \d+$/gm, ''),
    read('mcfilter'),
    read('mcfilter6'),
  ].join('')
}

/** The sources in the host's filter for `group` on `link`, as `{ included, excluded }` counts. */
export function kernelSources(group, link = 'eth0') {
  const address = InetAddress.ofLiteral(group)
  const hex = Buffer.from(address.getAddress()).toString('hex')
  const rows = readFileSync(`/proc/net/mcfilter${address.family === 6 ? 6 : ''}`, 'utf8')
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, name, own]) => name === link && own.replace('0x', '') === hex)
  const count = (column) => rows.filter((row) => row[column] !== '0').length
  return { included: count(4), excluded: count(5) }
}

/** Records a connection's link events as `down eth0` and `up eth0`. `reach(n)` waits for n of them. */
export function linkEvents(connection) {
  const log = []
  connection.on('linkDown', (event) => log.push(`down ${event.interface}`))
  connection.on('linkUp', (event) => log.push(`up ${event.interface}`))
  return { log, reach: (count) => until(() => log.length >= count) }
}

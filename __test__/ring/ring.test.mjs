// What is particular to connections with `packetRing`. The files under shared/ cover what is as on a socket.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { capabilities, NetworkInterface, subscribe, UdpConnection } from 'inetcast'
import { inetcast } from '../cli/support.mjs'
import { accounted, range } from '../receive/feed.mjs'
import { inChild, until } from '../support.mjs'
import { drain, rings, useRingLab } from './support.mjs'

const { test, lab } = useRingLab({ needs: ['nft', 'setpriv'] })

const FEED = { group: '239.1.1.1', port: 5000, interface: 'eth0' }
const TO = { address: FEED.group, port: FEED.port }
const MIB = 1024 * 1024
const send = (payloads, options) => lab.sender1.send({ to: FEED.group, port: FEED.port, payloads, ...options })
const next = async (connection) => String((await connection.read({ timeout: 30_000 })).data)

async function listen(t, options) {
  const connection = await subscribe({ ...FEED, packetRing: true, ...options })
  t.teardown(() => connection.close())
  return connection
}

async function localSender(t, options) {
  const sender = await UdpConnection.open({ multicastInterface: 'eth0', ...options })
  t.teardown(() => sender.close())
  return sender
}

test('without the privilege, or the system, the open fails and says what to do', async (t) => {
  const program = async ({ require }) => {
    const { capabilities, UdpConnection } = require('inetcast')
    const { code, message } = await UdpConnection.open({ packetRing: true }).catch((error) => error)
    console.log(capabilities.packetRing, code, message)
  }
  const [refused, portable] = await Promise.all([
    inChild(program, { prefix: ['setpriv', '--bounding-set=-net_raw'] }),
    inChild(program, { env: { INETCAST_PORTABLE: '1' } }),
  ])
  t.regex(refused.stdout, /^false EPERM .*--cap-add NET_RAW.*AmbientCapabilities=CAP_NET_RAW.*setcap cap_net_raw/)
  t.regex(portable.stdout, /^false ERR_UNSUPPORTED packetRing needs/)
  t.true(capabilities.packetRing)
  await t.throwsAsync(UdpConnection.open({ packetRing: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
})

test('connections and workers share a ring for each interface, until the last leaves', async (t) => {
  const [eth0, eth1] = ['eth0', 'eth1'].map((name) => NetworkInterface.getByName(name).getIndex())
  await listen(t, { packetRing: false, port: 4999 })
  t.deepEqual(rings(), [])
  const all = await Promise.all(range(5000, 5100).map((port) => listen(t, { port })))
  const key = all[0].join(FEED.group, 'eth1')
  const body = `const { parentPort, workerData } = require('node:worker_threads')
    require('inetcast').subscribe(workerData).then((feed) => {
      parentPort.postMessage('ready')
      feed.on('message', (data) => parentPort.postMessage(String(data)))
    })`
  const worker = new Worker(body, { eval: true, workerData: { ...FEED, packetRing: true } })
  await once(worker, 'message')
  t.deepEqual(rings().sort(), [eth0, eth1].sort())
  const heard = once(worker, 'message')
  await Promise.all(range(5000, 5100).map((port) => send([String(port)], { port })))
  t.deepEqual(await Promise.all(all.map(next)), range(5000, 5100).map(String))
  t.deepEqual(await heard, ['5000'])
  t.true(all.every((connection) => accounted(connection.stats()) === 1))
  key.drop()
  await until(() => rings().join() === String(eth0))
  await Promise.all([worker.terminate(), ...all.map((connection) => connection.close())])
  await until(() => rings().length === 0)
})

test('the firewall and reverse-path filtering do not apply, and diagnose() does not blame them', async (t) => {
  lab.receiver.sh(`nft 'add table inet ring; add chain inet ring in { type filter hook input priority 0; }
    add rule inet ring in udp dport 5000 drop'`)
  lab.receiver.sysctl('ipv4/conf/eth0/rp_filter', 1)
  lab.sender1.sh('ip addr add 10.77.0.2/32 dev eth0')
  t.teardown(() => lab.receiver.sh('nft delete table inet ring; echo 0 > /proc/sys/net/ipv4/conf/eth0/rp_filter'))
  const source = ['10.1.0.2', '10.77.0.2']
  const [ring, socket] = [await listen(t, { source }), await listen(t, { source, packetRing: false })]
  const codes = (connection) => connection.diagnose().map(({ code }) => code)
  t.true(codes(socket).includes('REVERSE_PATH'))
  t.deepEqual(codes(ring).sort(), ['NOT_READING', 'NO_TRAFFIC'])
  t.notRegex(ring.diagnose().find(({ code }) => code === 'NO_TRAFFIC').remedy, /firewall/)
  for (const from of source) await send([from], { from })
  t.deepEqual([await next(ring), await next(ring), socket.stats().backlog], [...source, 0])

  const listening = inetcast('listen 239.1.1.1:5000 -i eth0 --ring --datagrams --count 1 --duration 30'.split(' '))
  const timer = setInterval(() => send(['through']), 50)
  const { code, stdout } = await listening.finally(() => clearInterval(timer))
  t.is(code, 0)
  t.regex(stdout, /through/)
})

test("diagnose() does not blame the ring for the socket's drops", async (t) => {
  const connection = await UdpConnection.open({ address: '127.0.0.1', packetRing: true, receiveBufferSize: 8192 })
  t.teardown(() => connection.close())
  connection.detachSelectorRunner()
  await (await localSender(t)).writeBatch(Array(100).fill(Buffer.alloc(1000)), connection.getLocalAddress())
  await until(() => accounted(connection.stats()) === 100)
  const drops = connection.diagnose().filter(({ code }) => code === 'KERNEL_DROPS')
  t.is(drops.length, 1)
  t.regex(drops[0].message, new RegExp(`dropped ${connection.stats().kernelDrops} datagrams at the socket`))
})

test('IPv6 that is switched off is a warning, since the ring still receives', async (t) => {
  const connection = await listen(t, { group: 'ff15::1', interface: 'eth1' })
  lab.receiver.sysctl('ipv6/conf/eth1/disable_ipv6', 1)
  t.teardown(() => lab.receiver.sysctl('ipv6/conf/eth1/disable_ipv6', 0))
  await send(['through'], { to: 'ff15::1', via: 'eth1' })
  t.is(await next(connection), 'through')
  t.is(connection.diagnose().find(({ code }) => code === 'IPV6_DISABLED').severity, 'warning')
})

test('each datagram meets the memberships of the moment at which it arrived', async (t) => {
  // It keeps the group in the ring, where the others' datagrams wait for their block to be handed over.
  const witness = await listen(t)
  const connection = await listen(t, { group: '239.1.1.2' })
  const sender = await localSender(t)
  sender.configureBlocking(true)
  const steps = [
    () => connection.join(FEED.group, 'eth0'),
    () => connection.block(FEED.group, 'eth0', '10.1.0.1'),
    () => connection.unblock(FEED.group, 'eth0', '10.1.0.1'),
    () => connection.dropAll(FEED.group, 'eth0'),
  ]
  for (const number of range(0, 400)) {
    steps[number % 4]()
    sender.writeSync(String(number), TO)
  }
  t.deepEqual(
    await drain(connection),
    range(0, 200).map((half) => String(half * 2)),
  )
  t.deepEqual([connection.stats().filtered, witness.stats().backlog], [100, 400])
})

test('what this host sends is heard once, and a connection hears itself only with multicastLoopback', async (t) => {
  const [connection, other] = [await listen(t), await localSender(t)]
  await connection.write('own', TO)
  connection.setOption('multicastLoopback', false)
  await connection.write('muted', TO)
  await other.writeBatch([Buffer.from('one'), Buffer.from('two')], TO)
  await other.write('long'.repeat(1000), TO)
  t.deepEqual(await drain(connection), ['own', 'one', 'two', 'long'.repeat(1000)])
})

test('a peer narrows a connection to that sender, until it is disconnected', async (t) => {
  for (const family of [4, 6]) {
    const [peer, stranger] = [await localSender(t), await localSender(t)]
    const connection = await listen(t, family === 4 ? { address: FEED.group } : { family })
    const both = async () => {
      await Promise.all([peer.write('peer', TO), stranger.write('stranger', TO)])
      return drain(connection)
    }
    await connection.connect({ address: '10.1.0.1', port: peer.getLocalAddress().port })
    // Connecting ties a wildcard socket to one of the host's own addresses.
    t.deepEqual(await both(), family === 4 ? ['peer'] : [])
    connection.disconnect()
    t.deepEqual(await both(), ['peer', 'stranger'])
    await connection.close()
  }
})

test('a blocking read is woken by the ring and by the socket, attached or not', async (t) => {
  const connection = await listen(t, { unicast: true })
  connection.configureBlocking(true)
  const later = (_, to, port) => {
    const socket = _.require('node:dgram').createSocket('udp4')
    socket.bind(0, '10.1.0.2', () => setTimeout(() => socket.send(to, port, to, () => socket.close()), 100))
  }
  for (const detach of [false, true]) {
    if (detach) connection.detachSelectorRunner()
    for (const to of [FEED.group, '10.1.0.1']) {
      await lab.sender1.run(later, to, FEED.port)
      t.is(String(connection.readSync().data), to)
    }
  }
  t.throws(() => connection.readSync({ timeout: 5 }), { code: 'ETIMEDOUT' })
})

test('a detached connection keeps its multicast in the backlog, and delivers it once attached', async (t) => {
  const [connection, witness] = [await listen(t), await listen(t)]
  const heard = []
  connection.on('message', (data) => heard.push(String(data)))
  await send(['before'])
  await until(() => heard.length === 1)
  const runner = connection.getSelectorRunner()
  connection.detachSelectorRunner()
  await send(['meanwhile'])
  await Promise.all([next(witness), next(witness)])
  t.deepEqual([heard.length, connection.stats().backlog], [1, 1])
  connection.attachToSelectorRunner(runner)
  await until(() => heard.length === 2)
})

test('scattered groups beyond what the kernel filter can list are still told apart', async (t) => {
  const group = (n) => [`239.${n >> 6}.${(n & 63) * 4}.9`, `ff15::${(n * 77 + 1).toString(16)}:9`]
  const connection = await listen(t, { group: range(0, 500).flatMap(group) })
  const sender = await localSender(t, { family: 6 })
  const wanted = [0, 1, 250, 499].flatMap(group)
  for (const address of wanted) {
    for (const each of [address.replace(/9$/, '10'), address]) await sender.write(each, { ...TO, address: each })
  }
  t.deepEqual(await drain(connection), wanted)
})

test('a ring has the size that was asked for, whatever rmem_max is', async (t) => {
  const sizes = []
  for (const receiveBufferSize of [undefined, 1000, 40 * MIB]) {
    sizes.push((await listen(t, { receiveBufferSize })).stats().receiveBufferSize)
  }
  t.deepEqual(sizes, [16 * MIB, 16 * MIB, 40 * MIB])
  await until(() => rings().length === 2)
})

test('a full ring counts its drops, to which other traffic adds nothing', async (t) => {
  // A process that is stopped reads nothing, so that all that enters its ring stays there or is dropped.
  const program = async ({ require }, feed) => {
    const connection = await require('inetcast').subscribe({ ...feed, interface: 'lo', packetRing: true })
    const flood = async (feed, parent, destinations) => {
      const sender = await require('inetcast').UdpConnection.open({ multicastInterface: 'lo' })
      process.kill(parent, 'SIGSTOP')
      try {
        for (const to of destinations) {
          for (let left = 400; left > 0; left--) await sender.write(Buffer.alloc(60_000), { ...feed, ...to })
        }
      } finally {
        process.kill(parent, 'SIGCONT')
      }
      await sender.close()
    }
    const counters = (...destinations) => {
      const args = JSON.stringify([{ address: feed.group, port: feed.port }, process.pid, destinations])
      require('node:child_process').execFileSync(process.execPath, ['-e', `(${flood})(...${args})`])
      const { backlog, kernelDrops } = connection.stats()
      return { backlog, kernelDrops }
    }
    const results = [
      counters({ port: 5001 }, { address: '239.1.1.2' }, { address: '127.0.0.1', port: 9 }),
      counters({}),
    ]
    const [loss] = await require('node:events').once(connection, 'loss')
    console.log(JSON.stringify([...results, loss]))
    await connection.close()
  }
  const { stdout, stderr } = await inChild(program, { args: [FEED] })
  t.is(stderr, '')
  const [others, own, loss] = JSON.parse(stdout)
  t.deepEqual(others, { backlog: 0, kernelDrops: 0 })
  t.true(own.backlog > 0 && own.kernelDrops > 0)
  t.is(own.backlog + own.kernelDrops, 400)
  t.deepEqual(loss, { kernelDrops: own.kernelDrops, backlogDrops: 0 })
})

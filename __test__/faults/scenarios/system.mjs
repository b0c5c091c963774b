// A system that turns hostile.
import assert from 'node:assert/strict'
import { execSync, spawn } from 'node:child_process'
import { closeSync, openSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { InetAddress, NetworkInterface, Resolver, subscribe, UdpConnection, UdpTransport } from 'inetcast'
import { finished } from '../../lab/host.mjs'
import { until } from '../../support.mjs'
import { baseline, FEED, failureOf, flowing, ignore, sequence, startFeed, threads } from '../support.mjs'

/** Takes every descriptor but `spare`, for as long as `work` runs. */
async function starved(spare, work) {
  const held = []
  assert.throws(() => Array.from({ length: 1000 }, () => held.push(openSync('/dev/null'))), { code: 'EMFILE' })
  for (const descriptor of held.splice(0, spare)) closeSync(descriptor)
  try {
    return await work()
  } finally {
    for (const descriptor of held) closeSync(descriptor)
  }
}

async function using(opening, use) {
  const connection = await opening
  try {
    await use(connection)
  } finally {
    await connection.close()
  }
}

const reach = async (method) => assert(await InetAddress.ofLiteral('10.1.0.2').isReachable({ method, timeout: 30_000 }))

/** Each either works in full or throws. */
const NEEDY = {
  open: () => using(UdpConnection.open({ transport: new UdpTransport() }), ignore),
  subscribe: () => using(subscribe({ ...FEED, transport: new UdpTransport() }), (connection) => connection.read()),
  manyGroups: () =>
    using(UdpConnection.open(), (connection) => {
      for (let index = 0; index < 50; index++) connection.join(`239.2.0.${index}`, 'eth0')
      connection.diagnose()
    }),
  write: () =>
    using(UdpConnection.open({ peer: { address: '10.1.0.2', port: 9 } }), (connection) =>
      connection.writeBatch(Array(8).fill(Buffer.alloc(100))),
    ),
  list: () => assert(NetworkInterface.getByName('eth0').isUp()),
  watch: () => NetworkInterface.watch().return(),
  icmp: () => reach('icmp'),
  tcp: () => reach('tcp'),
  lookUp: (resolver) => InetAddress.getByName('far.test', { resolver }),
  reverse: async (resolver) =>
    assert.equal(await InetAddress.ofLiteral('10.3.0.2').getHostName({ resolver }), 'far.test'),
}

export async function descriptors(rounds) {
  const feed = await startFeed()
  execSync(`prlimit --pid ${process.pid} --nofile=128:`)
  const restored = baseline('inetcast-io')
  let refusals = 0
  const sweep = async () => {
    for (const [name, work] of Object.entries(NEEDY)) {
      // One more each time, so that every step of the work gets to be the one that fails.
      for (let spare = 0, failure = true; failure; spare++) {
        const resolver = new Resolver()
        failure = await starved(spare, () => failureOf(() => work(resolver)))
        assert(spare < 12, `${name} with ${spare} to spare: ${failure}`)
        if (failure) assert.equal(failure.code, 'EMFILE', `${name} with ${spare} to spare: ${failure.stack}`)
        if (failure) refusals++
        // Nothing may remember the failure.
        await work(resolver)
      }
    }
  }
  for (let round = 0; round < rounds; round++) {
    await sweep()
    await using(subscribe(FEED), async (connection) => {
      const check = sequence()
      connection.on('message', check)
      await starved(0, () => flowing(check))
      await sweep()
    })
  }
  assert(refusals > Object.keys(NEEDY).length)
  const summary = await restored()
  await feed.stop()
  return `${refusals} refusals, ${summary}`
}

const inSwitch = 'nsenter --net=/run/netns/switch'
const FLAPS = [
  'ip link set flap down; ip link set flap up',
  `${inSwitch} ip link set flap-port down; ${inSwitch} ip link set flap-port up`,
  'ip addr flush dev flap; ip addr add 10.2.0.9/24 dev flap',
  `ip link del flap; ${plug()}`,
]

function plug() {
  return `${inSwitch} ip link add flap-port up master net2 type veth peer name flap netns receiver
    ip addr add 10.2.0.9/24 dev flap; ip link set flap up`
}

async function sh(script) {
  const { code, stderr } = await finished(spawn('sh', ['-ec', script]))
  assert.equal(code, 0, stderr)
}

export async function flapping(flaps) {
  const feed = await startFeed(2000, 'eth1')
  await sh(plug())
  const restored = baseline('inetcast')
  const connections = [
    await subscribe({ ...FEED, interface: 'flap', source: '10.2.0.2' }),
    await subscribe({ ...FEED, interface: 'flap', source: null }),
  ]
  const checks = connections.map((connection) => {
    const check = sequence()
    connection.on('message', check).on('error', expected)
    return check
  })
  function expected(error) {
    if (!/^(E[A-Z]+|ERR_INVALID_ARG_VALUE)$/.test(error.code)) throw error
  }
  const changes = NetworkInterface.watch()
  let latest
  const watching = (async () => {
    for await (const change of changes) if (change.interface.getName() === 'flap') latest = change
  })()
  let isOver = false
  const meddling = (async () => {
    const [connection] = connections
    for (; !isOver; await sleep(5)) {
      await connection.write('x', { address: '239.3.3.3', port: 9 }).catch(expected)
      await InetAddress.ofLiteral('10.2.0.2').probe({ interface: 'flap', timeout: 20 }).catch(expected)
      await (async () => connection.join('239.3.3.4', 'flap').drop())().catch(expected)
      connection.diagnose()
    }
  })()
  for (let flap = 0; flap < flaps; flap++) {
    // Several at once, so that some are over before anyone has heard of them.
    await sh(`${FLAPS[flap % FLAPS.length]}\n`.repeat(1 + (flap % 3)))
    await until(() => connections.every((connection) => connection.stats().backlog === 0))
    await Promise.all(checks.map(flowing))
  }
  isOver = true
  await until(() => latest.interface.isUp() && latest.interface.equals(NetworkInterface.getByName('flap')))
  await Promise.all([meddling, changes.return(), watching])
  await Promise.all(connections.map((connection) => connection.close()))
  await sh('ip link del flap')
  const summary = await restored()
  await feed.stop()
  return `${flaps} flaps, ${checks[0].count} datagrams in order, ${summary}`
}

export async function signals(count) {
  const feed = await startFeed()
  let heard = 0
  process.on('SIGUSR2', () => heard++)
  const [check, checkBlocking] = [sequence(), sequence()]
  const connection = (await subscribe(FEED)).on('message', check)
  const blocking = await subscribe(FEED)
  const silent = await UdpConnection.open()
  for (const each of [blocking, silent]) each.configureBlocking(true)
  const lookUp = () => InetAddress.getByName('localhost', { resolver: new Resolver() })
  await lookUp()
  // Linux gives a signal to the thread whose id it was sent to. A stop interrupts the waits of them all.
  const storm = `for n in $(seq ${count}); do
    for thread in /proc/${process.pid}/task/*; do kill -USR2 \${thread##*/} 2>/dev/null || true; done
    if [ $((n % 10)) = 0 ]; then kill -STOP ${process.pid}; sleep 0.002; kill -CONT ${process.pid}; fi
    sleep 0.002
  done`
  await until(() => threads('inetcast').length >= 2)
  let isOver = false
  const raining = sh(storm).finally(() => {
    isOver = true
  })
  while (!isOver) {
    checkBlocking(blocking.readSync().data)
    const start = performance.now()
    assert.throws(() => silent.readSync({ timeout: 5 }), { code: 'ETIMEDOUT' })
    assert(performance.now() - start >= 5, 'a signal cut a wait short')
    await Promise.all([lookUp(), reach('icmp'), reach('tcp'), NEEDY.list(), NEEDY.write()])
  }
  await raining
  await flowing(check)
  assert(heard > 0)
  assert.equal(connection.stats().networkErrors, 0)
  await Promise.all([connection.close(), blocking.close(), silent.close(), feed.stop()])
  return `${heard} signals, ${check.count} datagrams in order`
}

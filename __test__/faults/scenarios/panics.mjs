// Rust panics, made to happen by the addon's failpoint. Each must become ERR_INTERNAL, and the next try must work.
import assert from 'node:assert/strict'
import { execSync } from 'node:child_process'
import { once } from 'node:events'
import { InetAddress, NetworkInterface, Resolver, subscribe, UdpConnection } from 'inetcast'
import { binding } from '../../../dist/native/binding.js'
import { until } from '../../support.mjs'
import { baseline, FEED, failureOf, flowing, ignore, sequence, settles, startFeed } from '../support.mjs'

const PANIC = { code: 'ERR_INTERNAL', message: /tripped on purpose/ }

async function tripped(site, work) {
  binding.armFailpoint(site)
  try {
    return await work()
  } finally {
    binding.armFailpoint('')
  }
}

const probe = () => InetAddress.ofLiteral('10.1.0.2').isReachable(30_000)
const lookUp = () => InetAddress.getByName('far.test', { resolver: new Resolver() })
let mtu = 1400
function nextChange(changes) {
  execSync(`ip link set eth1 mtu ${1400 + (++mtu % 100)}`)
  return changes.next()
}

/** Runs `work` once with `site` armed, when it must fail, and once without. */
async function failsThenWorks(site, work) {
  await assert.rejects(tripped(site, work), PANIC, site)
  assert(await work())
}

async function watchOnce(site = '') {
  const changes = NetworkInterface.watch()
  return tripped(site, () => nextChange(changes)).finally(() => changes.return())
}

async function underConnection(site) {
  const connection = await subscribe(FEED)
  const check = sequence()
  connection.on('message', check)
  await flowing(check)
  const errors = []
  connection.on('error', (error) => errors.push(error))
  connection.disableIOEvent('WRITE')
  const pending = failureOf(() => connection.write('x', { address: '10.1.0.2', port: 9 }))
  const cause = await tripped(site, () => new Promise((resolve) => connection.on('close', (_, why) => resolve(why))))
  assert.throws(() => assert.fail(cause), PANIC)
  assert(errors.includes(cause))
  assert.equal((await pending).cause, cause)
  assert.equal(connection.stats().delivered, check.count)
}

export async function threads(rounds) {
  const feed = await startFeed()
  const restored = baseline('inetcast-io')
  for (let round = 0; round < rounds; round++) {
    // A task's panic leaves the other tasks of its thread alone.
    const bystander = await UdpConnection.open({ address: '127.0.0.1', maxBatchDelay: 0 })
    await underConnection('Receiver')
    await failsThenWorks('Prober', probe)
    await failsThenWorks('Resolver', lookUp)
    await assert.rejects(watchOnce('Watcher'), PANIC)
    assert(await watchOnce())
    await Promise.all([bystander.read(), bystander.write('x', bystander.getLocalAddress())])
    await bystander.close()

    await underConnection('Loop')
    await failsThenWorks('Loop', probe)
  }
  const summary = await restored()
  await feed.stop()
  return summary
}

const to = { address: '10.1.0.2', port: 9 }
const blocking = (connection) => connection.configureBlocking(true)
/** What to do before the failpoint is armed, and what then. */
const CALLS = {
  stats: [ignore, (connection) => connection.stats()],
  write: [ignore, (connection) => connection.write('x', to)],
  writeBatch: [ignore, (connection) => connection.writeBatch([Buffer.of(1), Buffer.of(2)], to)],
  queuedWrite: [(connection) => connection.setAllowDirectWrite(false), (connection) => connection.write('x', to)],
  read: [ignore, (connection) => connection.read()],
  timedRead: [(connection) => connection.pause(), (connection) => connection.read({ timeout: 1 })],
  midStream: [(connection) => once(connection.on('batch', ignore), 'batch'), (connection) => once(connection, 'never')],
  diagnose: [ignore, (connection) => connection.diagnose()],
  listen: [ignore, (connection) => once(connection.on('batch', ignore), 'never')],
  readSync: [blocking, (connection) => connection.readSync()],
  writeSync: [blocking, (connection) => connection.writeSync('x', to)],
  join: [ignore, (connection) => connection.join('239.1.1.1', 'eth0')],
  setOption: [ignore, (connection) => connection.setOption('ttl', 3)],
  connect: [ignore, (connection) => connection.connect(to)],
  detach: [ignore, (connection) => connection.detachSelectorRunner()],
}

export async function calls(rounds) {
  const feed = await startFeed()
  const restored = baseline('inetcast-io')
  for (let round = 0; round < rounds; round++) {
    for (const [name, [prepare, call]] of Object.entries(CALLS)) {
      const connection = (await subscribe(FEED)).on('error', ignore)
      await until(() => connection.stats().backlog > 0)
      await prepare(connection)
      await tripped('Call', async () => {
        const outcome = failureOf(() => call(connection))
        assert(await settles(outcome), `${name} never ended`)
        const error = await outcome
        // One that was waiting may be told of the close, and of the panic as its cause.
        assert.equal((error?.code === 'ERR_CONNECTION_CLOSED' ? error.cause : error)?.code, PANIC.code, name)
        // It has to close even while every call panics.
        await connection.close()
      })
    }
    await failsThenWorks('Call', () => UdpConnection.open().then((connection) => connection.close().then(() => true)))
    await failsThenWorks('Call', probe)
    await failsThenWorks('Call', lookUp)
    await assert.rejects(watchOnce('Call'), PANIC)
  }
  const summary = await restored()
  await feed.stop()
  return summary
}

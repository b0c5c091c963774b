import { readdirSync } from 'node:fs'
import { NetworkInterface } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild, until } from '../support.mjs'
import { ip } from './support.mjs'

const { test, lab } = useLab()
const run = (...commands) => ip(lab.receiver, commands)
const pair = (name) => `link add ${name} type veth peer name ${name}-peer`
let marks = 0

function watch(t) {
  const changes = NetworkInterface.watch()
  t.teardown(() => changes.return())
  return changes
}

/** The changes to `names` so far. Changes to loopback mark their end: two, since a listing puts loopback first. */
async function collect(changes, ...names) {
  const seen = []
  for (const mtu of [60_000 + ++marks, 60_000 + ++marks]) {
    run(`link set lo mtu ${mtu}`)
    for (let reached = false; !reached; ) {
      const { value } = await changes.next()
      if (names.includes(value.interface.getName())) seen.push(value)
      reached = value.interface.isLoopback() && value.interface.getMTU() === mtu
    }
  }
  return seen
}

const summary = (changes, describe) => changes.map((change) => `${change.type} ${describe(change.interface)}`)

test('each change is reported with the state that it left', async (t) => {
  const changes = watch(t)
  const steps = []
  for (const command of [
    pair('one'),
    'link set one mtu 1400',
    'addr add 10.8.0.1/24 dev one label one:1',
    'addr add fd08::1/64 dev one nodad',
    'addr del 10.8.0.1/24 dev one',
    'link set one promisc on',
    'addr del fd08::1/64 dev one',
    'link del one',
  ]) {
    run(command)
    steps.push(...(await collect(changes, 'one')))
  }
  const describe = (netif) =>
    `${netif.getMTU()} ${JSON.stringify(netif.getInetAddresses())} ${netif.getSubInterfaces().length}`
  t.deepEqual(summary(steps, describe), [
    'added 1500 [] 0',
    'changed 1400 [] 0',
    'changed 1400 ["10.8.0.1"] 1',
    'changed 1400 ["10.8.0.1","fd08::1%one"] 1',
    'changed 1400 ["fd08::1%one"] 0',
    'changed 1400 [] 0',
    'removed 1400 [] 0',
  ])
})

test('an interface that is replaced or renamed between two reads is removed, then added', async (t) => {
  run(pair('again'))
  const changes = watch(t)
  run('link del again', pair('again'), 'link set again name renamed')
  const seen = summary(await collect(changes, 'again', 'renamed'), (netif) => netif.getName())
  t.deepEqual(seen.slice(0, 1).concat(seen.slice(-1)), ['removed again', 'added renamed'])
  if (process.env.INETCAST_PORTABLE !== '1') t.deepEqual(seen.slice(1, -1), ['added again', 'removed again'])
})

test('a quick down and up is not merged away, even by a system that gives only hints', async (t) => {
  const program = async ({ require }) => {
    const changes = require('inetcast').NetworkInterface.watch()
    require('node:child_process').execSync('ip link set eth1 down; ip link set eth1 up')
    let wasDown = false
    for await (const { interface: netif } of changes) {
      if (netif.getName() !== 'eth1') continue
      if (wasDown && netif.isUp()) break
      wasDown ||= !netif.isUp()
    }
    console.log('down, then up')
  }
  for (const portable of ['0', '1']) {
    t.like(await inChild(program, { env: { INETCAST_PORTABLE: portable } }), { code: 0, stdout: 'down, then up\n' })
  }
})

test('a port that leaves a bridge has not been removed', async (t) => {
  run('link add span type bridge', pair('port'))
  const changes = watch(t)
  run('link set port master span', 'link set port nomaster', 'link set port mtu 1280')
  t.deepEqual(
    summary(await collect(changes, 'port'), (netif) => netif.getMTU()),
    ['changed 1280'],
  )
})

test('a second watch sees only what follows its start, and outlives the first', async (t) => {
  const first = watch(t)
  run(pair('early'))
  const second = watch(t)
  run(pair('late'))
  const added = async (changes) => summary(await collect(changes, 'early', 'late'), (netif) => netif.getName())
  t.deepEqual(await added(first), ['added early', 'added late'])
  await first.return()
  t.deepEqual(await added(second), ['added late'])
})

/** Follows `changes` from the present listing, checking that each makes sense, until they lead to the listing. */
function follower(t, changes) {
  const key = (netif) => JSON.stringify({ ...netif.toJSON(), addresses: netif.getInetAddresses().map(String).sort() })
  const listing = () => new Map(NetworkInterface.getNetworkInterfaces().map((netif) => [netif.getName(), key(netif)]))
  const known = listing()
  return async () => {
    const seen = []
    const follow = async () => {
      for await (const { type, interface: netif } of changes) {
        if (known.has(netif.getName()) === (type === 'added')) t.fail(`${type} ${netif} makes no sense`)
        if (type === 'removed') known.delete(netif.getName())
        else known.set(netif.getName(), key(netif))
        seen.push(type)
      }
    }
    const following = follow()
    await until(() => {
      const now = listing()
      return now.size === known.size && [...now].every(([name, state]) => known.get(name) === state)
    })
    await changes.return()
    await following
    return seen
  }
}

const churn = (name, count) => Array.from({ length: count }, (_, n) => `link set ${name} mtu ${1300 + (n % 2)}`)

test('after more events than can wait, it catches up', async (t) => {
  run(pair('busy'), pair('doomed'), pair('reborn'))
  const catchUp = follower(t, watch(t))
  run(...churn('busy', 5000), 'link del doomed', 'link del reborn', pair('reborn'), 'addr add 10.9.0.1/24 dev busy')
  const seen = await catchUp()
  t.true(seen.length < 5000 && seen.includes('removed') && seen.includes('added'))
})

test('a slow reader gets merged changes that lead to the truth', async (t) => {
  run(pair('slow'), pair('gone'), pair('twice'))
  const catchUp = follower(t, watch(t))
  const prompt = watch(t)
  const steps = [
    pair('brief'),
    'link del brief',
    'link del gone',
    'link del twice',
    pair('twice'),
    'link set twice mtu 1290',
  ]
  for (const commands of [churn('slow', 700), churn('slow', 700), ...steps.map((step) => [step])]) {
    run(...commands)
    await collect(prompt)
  }
  const seen = await catchUp()
  t.true(seen.length < 1100 && seen.includes('removed') && seen.includes('added'))
})

test('after the kernel has dropped events, it catches up', async (t) => {
  run(pair('flood'))
  const program = async ({ require }, commands) => {
    const changes = require('inetcast').NetworkInterface.watch()
    const drops = 'grep -v " 0  *[0-9]* *$" /proc/net/netlink | wc -l'
    const script = `kill -STOP $PPID; ip -batch /run/flood; ${drops}; kill -CONT $PPID`
    require('node:fs').writeFileSync('/run/flood', commands.join('\n'))
    console.log(Number(require('node:child_process').execSync(script)) > 1 ? 'dropped' : 'not dropped')
    for await (const { type, interface: netif } of changes) if (type === 'removed' && netif.getName() === 'flood') break
  }
  const result = await inChild(program, { args: [[...churn('flood', 3000), 'link del flood']] })
  t.like(result, { code: 0, stdout: 'dropped\n' })
})

test('the last watch to end gives its descriptors back', async (t) => {
  const open = () => readdirSync('/proc/self/fd').length
  const before = open()
  const [first, second] = [watch(t), watch(t)]
  await first.return()
  t.true(open() > before)
  await second.return()
  t.is(open(), before)
})

test('a watch keeps the process alive only while a change is awaited', async (t) => {
  const program = async ({ require }) => {
    const changes = require('inetcast').NetworkInterface.watch()
    const options = { stdio: 'ignore' }
    require('node:child_process').spawn('sh', ['-c', 'sleep 0.2; ip link set lo mtu 50000'], options).unref()
    while ((await changes.next()).value.interface.getMTU() !== 50000);
    console.log('seen')
  }
  t.like(await inChild(program), { code: 0, stdout: 'seen\n' })
})

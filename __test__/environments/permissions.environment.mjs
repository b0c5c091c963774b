import { useLab } from '../lab/index.mjs'
import { NODES, runNode } from './support.mjs'

const { test, lab } = useLab()
const model = (major) => [major === '20' ? '--experimental-permission' : '--permission', '--allow-fs-read=*']

async function attempts(t, major, flags = []) {
  const args = [...model(major), '--allow-addons', ...flags, 'permissions.cjs']
  return JSON.parse((await runNode(t, lab, args, { node: NODES[major] })).stdout)
}

const outcomes = (seen) => [...new Set(Object.values(seen).flatMap(Object.values))]

test('without --allow-net, Node 25 refuses us as it refuses its own dgram and dns', async (t) => {
  const seen = await attempts(t, '25')
  t.like(seen.dgram.bindPort, { way: 'event', code: 'ERR_ACCESS_DENIED' })
  t.deepEqual(seen.dgram, seen.nodeDgram)
  t.like(seen.lookup.name, { way: 'callback', code: 'ERR_ACCESS_DENIED' })
  t.deepEqual(seen.lookup, seen.nodeLookup)
  const refused = (syscall, more) => ({ way: 'rejection', code: 'ERR_ACCESS_DENIED', syscall, ...more })
  t.deepEqual(seen.ours, {
    open: refused('bind', { address: '127.0.0.1' }),
    subscribe: refused('bind', { address: '0.0.0.0' }),
    join: refused('addMembership'),
    isReachable: refused('connect', { address: '10.3.0.2' }),
    probe: refused('connect', { address: '10.3.0.2' }),
    getByName: refused('getaddrinfo', { hostname: 'far.test' }),
    reverse: refused('getnameinfo'),
    literal: 'allowed',
    interfaces: 'allowed',
  })
})

test('with --allow-net, Node 25 allows everything', async (t) => {
  t.deepEqual(outcomes(await attempts(t, '25', ['--allow-net'])), ['allowed'])
})

for (const major of ['20', '22', '24']) {
  test(`the model of Node ${major} leaves the network alone`, async (t) => {
    t.deepEqual(outcomes(await attempts(t, major)), ['allowed'])
  })
}

for (const major of Object.keys(NODES)) {
  test(`without --allow-addons, the load error on Node ${major} names that flag`, async (t) => {
    const { stderr } = await runNode(t, lab, [...model(major), 'permissions.cjs'], { node: NODES[major], code: 1 })
    t.regex(stderr, /cannot load its addon.*\n.*--allow-addons.*ERR_ADDON_NOT_LOADED/s)
  })
}

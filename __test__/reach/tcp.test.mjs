import { useLab } from '../lab/index.mjs'
import { commonTests } from './common.mjs'
import { FAMILIES, firewall, outcome, SHORT } from './support.mjs'

const { test, lab } = useLab({ needs: ['nft', 'tc'] })

commonTests({ test, lab }, 'tcp')

test('the port is 7 unless another is given', async (t) => {
  await lab.sender2.run(async ({ require }) => {
    const server = require('node:net').createServer((socket) => socket.resume())
    await require('node:events').once(server.listen(7), 'listening')
  })
  for (const host of ['10.1.0.3', 'fd01::3']) {
    t.is(await outcome(host, { method: 'tcp' }), `connected ${host}`)
    t.is(await outcome(host, { method: 'tcp', port: 8 }), `refused ${host}`)
  }
})

test('a reset or a rejection from the firewall of the host proves that it is there', async (t) => {
  firewall(t, lab.sender1, [
    'tcp dport 1 reject with tcp reset',
    'tcp dport 2 reject',
    'tcp dport 3 reject with icmpx type admin-prohibited',
    'meta l4proto tcp drop',
  ])
  for (const { near } of FAMILIES) {
    for (const port of [1, 2, 3]) t.is(await outcome(near, { method: 'tcp', port }), `refused ${near}`)
    t.is(await outcome(near, { method: 'tcp', port: 4, timeout: SHORT }), 'timeout')
  }
})

test('running out of local ports delays probes, and fails none', async (t) => {
  const range = lab.receiver.sh('cat /proc/sys/net/ipv4/ip_local_port_range').trim()
  t.teardown(() => lab.receiver.sysctl('ipv4/ip_local_port_range', range))
  lab.receiver.sysctl('ipv4/ip_local_port_range', '40000 40003')
  const outcomes = await Promise.all(Array.from({ length: 100 }, () => outcome('10.1.0.2', { method: 'tcp' })))
  t.deepEqual([...new Set(outcomes)], ['refused 10.1.0.2'])
})

test('a closed local port that the kernel also picks as the source is refused', async (t) => {
  const before = lab.receiver.sh('cat /proc/sys/net/ipv4/ip_local_port_range').trim()
  t.teardown(() => lab.receiver.sysctl('ipv4/ip_local_port_range', before))
  lab.receiver.sysctl('ipv4/ip_local_port_range', '40100 40100')
  t.is(await outcome('127.0.0.1', { method: 'tcp', port: 40_100 }), 'refused 127.0.0.1')
})

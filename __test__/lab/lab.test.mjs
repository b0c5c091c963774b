import dgram from 'node:dgram'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { useLab } from './index.mjs'

const { test, lab } = useLab()

test('every host reaches the receiver, over both families', async (t) => {
  const socket = dgram.createSocket('udp6').bind(5000)
  t.teardown(() => socket.close())
  await once(socket, 'listening')
  for (const [host, to, from] of [
    [lab.sender1, '10.1.0.1', '::ffff:10.1.0.2'],
    [lab.sender2, 'fd02::1', 'fd02::3'],
    [lab.far, '10.1.0.1', '::ffff:10.3.0.2'],
    [lab.far, 'fd01::1', 'fd03::2'],
  ]) {
    const [[, sender]] = await Promise.all([once(socket, 'message'), host.send({ to, port: 5000, payloads: ['x'] })])
    t.is(sender.address, from)
  }
})

test('no host has a default route, and the hosts file is private', (t) => {
  for (const host of [lab.receiver, lab.sender1, lab.sender2, lab.router, lab.far]) {
    t.is(host.sh('ip route show default; ip -6 route show default'), '')
  }
  lab.setFile('/etc/hosts', '10.3.0.2 far.test\n')
  t.is(readFileSync('/etc/hosts', 'utf8'), '10.3.0.2 far.test\n')
})

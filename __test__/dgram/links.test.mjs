// The link that a join lands on, where loopback holds a service address.
import theirs from 'node:dgram'
import { once } from 'node:events'
import ours from 'inetcast/dgram'
import { useLab } from '../lab/index.mjs'

const { test, lab } = useLab()
const GROUP = '239.5.5.5'

async function joinedOn(dgram, via) {
  const socket = dgram.createSocket('udp4')
  try {
    await once(socket.bind(0), 'listening')
    socket.addMembership(GROUP, via)
    return ['lo', 'eth0', 'eth1'].filter((link) => lab.receiver.sh(`ip maddr show dev ${link}`).includes(GROUP))
  } finally {
    await socket[Symbol.asyncDispose]()
  }
}

test("with no interface, it is the route's link and not that of the route's source", async (t) => {
  lab.receiver.sh('ip addr add 10.9.9.9/32 dev lo; ip route add default via 10.1.0.254 src 10.9.9.9')
  for (const dgram of [theirs, ours]) t.deepEqual(await joinedOn(dgram), ['eth0'])
})

test('an address that loopback has too stands for the other link', async (t) => {
  lab.receiver.sh('ip addr add 10.8.8.8/32 dev lo; ip addr add 10.8.8.8/32 dev eth1')
  for (const dgram of [theirs, ours]) t.deepEqual(await joinedOn(dgram, '10.8.8.8'), ['eth1'])
})

// subscribe on a port, or by an address, that it does not have to itself.
import { NetworkInterface, subscribe } from 'inetcast'
import { useLab } from '../lab/index.mjs'

const { test, lab } = useLab()
const port = 5000

async function subscribed(t, options) {
  const connection = await subscribe({ port, ...options })
  t.teardown(() => connection.terminate())
  return connection
}
const next = async (connection) => String((await connection.read({ timeout: 30_000 })).data)

test('a group of link scope is bound with the zone of the interface', async (t) => {
  const options = { group: 'ff02::9', address: 'ff02::9' }
  const connection = await subscribed(t, { ...options, interface: ['eth1', '10.2.0.1'] })
  for (const via of ['eth0', 'eth1']) await lab.sender1.send({ to: `ff02::9%${via}`, via, port, payloads: [via] })
  t.is(await next(connection), 'eth1')
  await t.throwsAsync(subscribed(t, { ...options, interface: ['eth0', 'eth1'] }), {
    code: 'ERR_INVALID_ARG_VALUE',
    message: /one interface only/,
  })
})

test('an address that loopback has too stands for the other link', async (t) => {
  lab.receiver.sh('ip addr add 10.8.8.8/32 dev lo; ip addr add 10.8.8.8/32 dev eth1')
  const connection = await subscribed(t, { group: '239.1.1.1', interface: '10.8.8.8' })
  t.is(connection.getOption('multicastInterface').getName(), 'eth1')
  await lab.sender1.send({ to: '239.1.1.1', via: 'eth1', port, payloads: ['heard'] })
  t.is(await next(connection), 'heard')
  t.is(NetworkInterface.getByInetAddress('10.8.8.8').getName(), 'lo')
})

// The packet ring where the kernel hands blocks over on clock ticks, and allows a socket's filter little memory.
import { release } from 'node:os'
import { subscribe, UdpConnection } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { range } from '../receive/feed.mjs'
import { drain } from '../ring/support.mjs'

const { test, lab } = useLab()
const port = 5000
const BATCH = range(10, 30).map(String)

async function listen(t, options) {
  const connection = await subscribe({ port, interface: 'eth0', packetRing: true, ...options })
  t.teardown(() => connection.close())
  return connection
}

test('whole and fragmented datagrams of both families arrive, among groups that fill the filter', async (t) => {
  const groups = range(1, 61).flatMap((n) => [`239.1.${n}.1`, `ff15::8${n}:1`])
  const connection = await listen(t, { group: groups })
  const payloads = ['short', 'long'.repeat(2000)]
  for (const to of groups.slice(-2)) {
    await lab.sender1.send({ to, port, payloads })
    for (const text of payloads) t.like(await connection.read(), { destination: to, data: Buffer.from(text) })
  }
  t.like(connection.stats(), { backlog: 0, kernelDrops: 0, receiveBufferSize: 16 * 1024 * 1024 })
})

async function writeToSelf(t, name) {
  const to = { address: '239.1.1.1', port }
  const connection = await listen(t, { group: to.address, interface: name })
  const sender = await UdpConnection.open({ multicastInterface: name })
  t.teardown(() => sender.close())
  await sender.write('first', to)
  await sender.writeBatch(
    BATCH.map((text) => Buffer.from(text)),
    to,
  )
  await sender.write('last', to)
  const { kernelDrops } = connection.stats()
  return { texts: await drain(connection), kernelDrops }
}

const WHOLE = { texts: ['first', ...BATCH, 'last'], kernelDrops: 0 }

test('a batch that crosses loopback arrives whole', async (t) => {
  t.deepEqual(await writeToSelf(t, 'lo'), WHOLE)
})

test('a merged frame that the kernel cannot describe is counted, and arrives once the interface splits it', async (t) => {
  const [major, minor] = release().split('.').map(Number)
  const isOld = major * 100 + minor < 602
  t.deepEqual(await writeToSelf(t, 'eth0'), isOld ? { texts: ['first', 'last'], kernelDrops: 1 } : WHOLE)
  lab.receiver.sh('ip link set eth0 gso_max_segs 1')
  t.deepEqual(await writeToSelf(t, 'eth0'), WHOLE)
})

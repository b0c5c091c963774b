// listen beside a program that uses the same port.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { inetcast, listen, records } from './support.mjs'

const { test, lab } = useLab()
const port = 5000

for (const [type, own, group, operand] of [
  ['udp4', '10.1.0.1', '239.1.1.1', '239.1.1.1'],
  ['udp6', 'fd01::1', 'ff02::9%eth0', '[ff02::9]'],
]) {
  for (const address of [undefined, own]) {
    test(`${operand} leaves unicast to a ${type} socket on ${address ?? 'the wildcard'}`, async (t) => {
      const program = createSocket({ type, reuseAddr: address === undefined })
      t.teardown(() => program[Symbol.asyncDispose]())
      const texts = []
      program.on('message', (data) => texts.push(String(data)))
      await once(program.bind(port, address), 'listening')
      const listener = await listen(lab, `${operand}:${port} -i eth0 -c 1`)
      await lab.sender1.send({ to: own, port, payloads: ['unicast'] })
      await until(() => texts.includes('unicast'))
      await lab.sender1.send({ to: group, port, payloads: ['feed'] })
      t.is((await listener.ended).code, 0)
    })
  }
}

test('a group of link scope is heard on several links, and each join is listed once', async (t) => {
  const listener = await listen(lab, `[ff02::9]:${port} -i eth0 -i 10.1.0.1 -i eth1 -c 2 --json`)
  for (const via of ['eth0', 'eth1']) await lab.sender1.send({ to: `ff02::9%${via}`, via, port, payloads: [via] })
  const { code, stdout } = await listener.ended
  t.is(code, 0)
  t.deepEqual(
    records(stdout, 'listening')[0].joins.map((join) => join.interface),
    ['eth0', 'eth1'],
  )
})

test('a group of link scope tells when the link that it is bound to has been replaced', async (t) => {
  const listener = await listen(lab, `[ff02::9]:${port} -i eth1 --json`)
  lab.switch.sh('ip link del receiver-2')
  await lab.plug(lab.receiver, 'eth1')
  await listener.prints(/start listen again/)
  t.like(records((await listener.interrupt()).stdout, 'error'), [{ code: 'ENODEV' }])
})

test('resolve advises no option that it lacks', async (t) => {
  const { stdout, stderr } = await inetcast('resolve 10.1.0.2 -6')
  t.regex(stdout + stderr, /not IPv6/)
  t.notRegex(stdout + stderr, /v4Mapped/)
})

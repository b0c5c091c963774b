// The outgoing link, when it was named by an address that comes and goes.
import { subscribe } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { open, outcome } from './support.mjs'

const { test, lab } = useLab()

test('an address is the source of multicast only while its link has it', async (t) => {
  const to = { address: '239.1.1.1', port: 5000 }
  const member = await subscribe({ group: to.address, port: to.port, interface: 'eth1' })
  t.teardown(() => member.terminate())
  const change = (verb) => lab.receiver.sh(`ip addr ${verb} 10.2.0.9/24 dev eth1`)
  change('add')
  const connection = await open(t, { multicastInterface: '10.2.0.9' })
  const source = async () =>
    (await outcome(connection.write('x', to))) === 'ok' && (await member.read({ timeout: 30_000 })).address
  t.is(await source(), '10.2.0.9')
  change('del')
  t.is(await until(source), '10.2.0.1')
  change('add')
  t.true(await until(async () => (await source()) === '10.2.0.9'))
})

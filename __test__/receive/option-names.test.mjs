// Options that are misspelt, or given to the wrong call.
import test from 'ava'
import { subscribe, UdpConnection } from 'inetcast'

const code = 'ERR_INVALID_ARG_VALUE'
const FEED = { group: '239.1.1.1', port: 0, interface: '127.0.0.1' }

test('an unknown option is refused, with the nearest known one', async (t) => {
  for (const [name, nearest] of [
    ['sourceAddress', 'source'],
    ['reuseAddr', 'reuseAddress'],
    ['multicastTTL', 'multicastTtl'],
    ['recvBufferSize', 'receiveBufferSize'],
    ['iface', 'interface'],
  ]) {
    const message = `subscribe has no option '${name}'; the nearest is '${nearest}'`
    await t.throwsAsync(subscribe({ ...FEED, [name]: 1 }), { code, message })
  }
  await t.throwsAsync(UdpConnection.open({ reuseAddr: false }), { code, message: /'reuseAddr'.*'reuseAddress'/ })
  await t.throwsAsync(UdpConnection.open(FEED), { code, message: /'group'.*subscribe takes/ })
})

test('an unknown option that is undefined is let pass', async (t) => {
  const connection = await UdpConnection.open({ address: '127.0.0.1', group: undefined })
  t.true(connection.isOpen())
  await connection.close()
})

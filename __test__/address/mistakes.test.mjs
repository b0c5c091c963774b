import { isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { InetAddress, NetworkInterface } from 'inetcast'

test('deep comparison tells addresses apart, as equals does', (t) => {
  const [one, same, other] = ['127.0.0.1', '127.1', '127.0.0.2'].map((text) => InetAddress.ofLiteral(text))
  t.true(isDeepStrictEqual(one, same))
  t.false(isDeepStrictEqual(one, other))
  t.notDeepEqual(one, other)
})

test('an interface or a signal is not mistaken for options', async (t) => {
  const address = InetAddress.getLoopbackAddress()
  for (const wrong of [NetworkInterface.getByInetAddress(address), AbortSignal.abort()]) {
    await t.throwsAsync(address.isReachable(wrong), { code: 'ERR_INVALID_ARG_TYPE' })
  }
})

import os from 'node:os'
import { inspect } from 'node:util'
import test from 'ava'
import { InetAddress, NetworkInterface } from 'inetcast'

test('every address that Node lists is found, with its prefix', (t) => {
  for (const [name, addresses] of Object.entries(os.networkInterfaces())) {
    const ours = NetworkInterface.getByName(name).toJSON().addresses
    const cidrs = ours.map(({ address, prefixLength }) => `${address}/${prefixLength}`)
    for (const { cidr } of addresses) t.true(cidrs.includes(cidr), `${name} ${cidr}`)
  }
})

test('loopback is found by address, name and index', (t) => {
  const loopback = NetworkInterface.getByInetAddress(InetAddress.getLoopbackAddress())
  t.deepEqual([loopback.isLoopback(), loopback.isUp(), loopback.getHardwareAddress()], [true, true, null])
  t.true(NetworkInterface.getByName(loopback.getName()).equals(loopback))
  t.true(NetworkInterface.getByIndex(loopback.getIndex()).equals(loopback))
  t.regex(inspect(loopback), /^NetworkInterface {.*'127\.0\.0\.1\/8'/s)
})

test('no match is null, and a bad argument is an error', (t) => {
  for (const name of ['nowhere', '', 'lo\0']) t.is(NetworkInterface.getByName(name), null)
  t.is(NetworkInterface.getByIndex(0), null)
  t.is(NetworkInterface.getByInetAddress('192.0.2.1'), null)
  t.throws(() => NetworkInterface.getByName(null), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => NetworkInterface.getByIndex(-1), { code: 'ERR_OUT_OF_RANGE' })
  t.throws(() => NetworkInterface.getByInetAddress('localhost'), { code: 'ERR_INVALID_ARG_VALUE' })
  t.throws(() => NetworkInterface.watch({ signal: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
  t.throws(() => new NetworkInterface(), { code: 'ERR_INVALID_ARG_VALUE' })
})

test('a watch ends with return, or with an abort', async (t) => {
  const returned = NetworkInterface.watch()
  const pending = returned.next()
  await returned.return()
  t.true((await pending).done)

  const controller = new AbortController()
  const aborted = NetworkInterface.watch({ signal: controller.signal })
  const waiting = aborted.next()
  controller.abort()
  await t.throwsAsync(waiting, { code: 'ABORT_ERR' })
  t.true((await aborted.next()).done)
  await t.throwsAsync(NetworkInterface.watch({ signal: controller.signal }).next(), { code: 'ABORT_ERR' })
})

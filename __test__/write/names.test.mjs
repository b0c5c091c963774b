// Writes whose destination is a host name.
import { setTimeout as sleep } from 'node:timers/promises'
import { startDns } from '../address/dns.mjs'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { farEnd, numbered, open, outcome, sink } from './support.mjs'

const { test, lab } = useLab({ needs: ['dnsmasq'] })

test.before(() => startDns(lab))

test('a write to a host name keeps its place, and an unknown name fails alone', async (t) => {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n10.1.0.2 near.test\nfd01::2 near.test\n')
  const [far, connection] = [await farEnd(lab.sender1, '10.1.0.2'), await open(t)]
  const names = ['10.1.0.2', 'near.test', '10.1.0.2', 'unknown.test', 'near.test']
  const writes = names.map((address, number) => connection.write(numbered(number), { address, port: far.to.port }))
  writes.push(connection.writeBatch([numbered(5), numbered(6)], { address: 'near.test', port: far.to.port }))
  const failure = t.throwsAsync(writes[3], { name: 'UnknownHostError' })
  await connection.close()
  t.is((await failure).hostname, 'unknown.test')
  await Promise.all(writes.toSpliced(3, 1))
  t.deepEqual(await far.numbers(6), [0, 1, 2, 4, 5, 6])

  const connected = await open(t, { peer: { address: 'near.test', port: far.to.port } })
  t.is(connected.getPeerAddress().address.getHostAddress(), '10.1.0.2')
  connected.configureBlocking(true)
  t.throws(() => connected.writeSync('x', { address: 'near.test', port: 9 }), { message: /near\.test/ })
})

test('a name that gets no answer can be aborted or time out, and those behind it then go', async (t) => {
  const [far, connection] = [await sink(t), await open(t)]
  connection.setWriteTimeout(50)
  const stop = new AbortController()
  const writes = [
    connection.write('x', { address: 'slow.stall.test', port: 9 }, { signal: stop.signal }),
    connection.write('a', far.to),
    connection.write('x', { address: 'slow.stall.test', port: 9 }),
    connection.write('b', far.to),
  ].map(outcome)
  stop.abort()
  t.deepEqual(await Promise.all(writes), ['ABORT_ERR', 'ok', 'ETIMEDOUT', 'ok'])
  t.deepEqual(await far.texts(2), ['a', 'b'])
})

test('a write has its whole timeout after one that was aborted while it waited for a name', async (t) => {
  const [connection, stop] = [await open(t), new AbortController()]
  connection.setWriteTimeout(300)
  const halfway = sleep(150)
  const first = outcome(connection.write('x', { address: 'first.stall.test', port: 9 }, { signal: stop.signal }))
  await halfway
  const start = performance.now()
  const second = outcome(connection.write('x', { address: 'second.stall.test', port: 9 }))
  stop.abort()
  t.deepEqual([await first, await second], ['ABORT_ERR', 'ETIMEDOUT'])
  t.true(performance.now() - start >= 290)
})

test('a name is looked up in the family that a bound socket can send in', async (t) => {
  for (const address of ['::1', '127.0.0.1']) {
    const [far, connection] = [await sink(t, address), await open(t, { family: 6, address })]
    lab.setFile('/etc/hosts', '127.0.0.1 both.test\n::1 both.test\n')
    await connection.write(address, { address: 'both.test', port: far.to.port })
    t.deepEqual(await far.texts(1), [address])
  }
})

test('a write that has failed does not wait for its name, and keeps neither its bytes nor the process', async (t) => {
  const program = async ({ require }) => {
    const connection = await require('inetcast').UdpConnection.open({ maxAsyncWriteQueueSize: 1 })
    const [to, stop] = [{ address: 'never.stall.test', port: 9 }, new AbortController()]
    const write = (options, data = new Uint8Array(8)) => [new WeakRef(data), connection.write(data, to, options)]
    const writes = [write({ signal: stop.signal }), write(), write({ onPushBack: () => 'retry' })]
    stop.abort()
    connection.terminate()
    const codes = await Promise.all(writes.map(([, written]) => written.catch(({ code }) => code)))
    await new Promise(setImmediate)
    gc()
    console.log(...codes, writes[1][0].deref())
    // The name server is given 30 s.
    setTimeout(() => console.log('still here'), 20_000).unref()
  }
  const stdout = 'ABORT_ERR ERR_WRITE_QUEUE_FULL ERR_CONNECTION_CLOSED undefined\n'
  t.like(await inChild(program, { flags: ['--expose-gc'] }), { code: 0, stdout, stderr: '' })
})

// Whatever is done to a writer, each write settles once, and exactly those that succeeded arrive, in order.
import test from 'ava'
import fc from 'fast-check'
import { UdpConnection } from 'inetcast'
import { endpointOf, LOOPBACK, open, turns } from './support.mjs'

const TOO_LARGE = 65_600
const size = fc.oneof(fc.constantFrom(0, 1, 200, 200, 200, 1400, TOO_LARGE), fc.nat(300))
const step = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({
      sizes: fc.oneof(
        size,
        fc.array(size, { maxLength: 6 }),
        fc.nat(140).map((length) => Array(length).fill(40)),
      ),
      target: fc.nat(1),
      retries: fc.boolean(),
      abortable: fc.boolean(),
    }),
  },
  { weight: 5, arbitrary: fc.constantFrom('turn', 'disable', 'enable', 'direct', 'indirect', 'abort') },
  { weight: 1, arbitrary: fc.record({ limit: fc.constantFrom(0, 500, 5000, Infinity) }) },
)

async function play(t, receivers, steps, ending) {
  const connection = await UdpConnection.open()
  const [writes, settled] = [[], []]
  let stop = new AbortController()
  let fill = 0
  const actions = {
    turn: () => turns(2),
    disable: () => connection.disableIOEvent('WRITE'),
    enable: () => connection.enableIOEvent('WRITE'),
    direct: () => connection.setAllowDirectWrite(true),
    indirect: () => connection.setAllowDirectWrite(false),
    abort() {
      stop.abort()
      stop = new AbortController()
    },
  }
  for (const each of steps) {
    if (typeof each === 'string') await actions[each]()
    else if ('limit' in each) connection.setMaxAsyncWriteQueueSize(each.limit)
    else {
      const buffers = [each.sizes].flat().map((length) => Buffer.alloc(length, fill++))
      const write = { datagrams: buffers.map((data) => Buffer.from(data)), target: each.target, index: writes.length }
      const to = endpointOf(receivers[each.target])
      const plain = !each.retries && !each.abortable
      const signal = each.abortable ? stop.signal : undefined
      const options = plain ? undefined : { signal, onPushBack: () => (each.retries ? 'retry' : 'cancel') }
      const promise = Array.isArray(each.sizes)
        ? connection.writeBatch(buffers, to, options)
        : connection.write(buffers[0], to, options)
      for (const data of buffers) data.fill(255)
      const note = (error) => settled.push(Object.assign(write, { error }))
      writes.push(Object.assign(write, { done: promise.then(note, note) }))
    }
  }
  await connection[ending]()
  await Promise.all(writes.map(({ done }) => done))

  const went = ({ datagrams, error }) =>
    datagrams.filter((_, at) => !error || (error.failures?.every(({ index }) => index !== at) ?? false))
  const sent = writes.flatMap(went).length
  const all = writes.flatMap(({ datagrams }) => datagrams).length
  t.like(connection.stats(), { sent, sendErrors: all - sent, pendingWriteBytes: 0 })
  t.deepEqual(connection.getAsyncWriteQueue(), { length: 0, bytes: 0 })
  const succeeded = settled.filter(({ error, datagrams }) => !error && datagrams.length > 0).map(({ index }) => index)
  t.deepEqual(
    succeeded,
    succeeded.toSorted((a, b) => a - b),
  )
  const allowed = ['EMSGSIZE', 'ABORT_ERR', 'ERR_WRITE_QUEUE_FULL', ending === 'terminate' && 'ERR_CONNECTION_CLOSED']
  t.true(writes.every(({ error }) => !error || allowed.includes(error.code)))
  for (const [target, receiver] of receivers.entries()) {
    for (const data of writes.filter((write) => write.target === target).flatMap(went)) {
      t.true((await receiver.read({ timeout: 30_000 })).data.equals(data))
    }
    t.is(receiver.stats().backlog, 0)
  }
}

test('writes settle once and arrive in order', async (t) => {
  const receivers = [await open(t, { address: LOOPBACK }), await open(t, { address: LOOPBACK })]
  const script = fc.array(step, { maxLength: 40, size: 'max' })
  const property = fc.asyncProperty(script, fc.constantFrom('close', 'terminate'), (steps, ending) =>
    play(t, receivers, steps, ending),
  )
  await fc.assert(property, { seed: 6, numRuns: 120, endOnFailure: true })
})

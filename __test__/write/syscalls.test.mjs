// How writes reach the kernel, as strace sees it, and that the far end gets the same datagrams every way.
import { capabilities } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { farEnd } from './support.mjs'

const { test, lab } = useLab({ needs: ['strace'] })

async function writer({ require }, to, batches, queued) {
  const connection = await require('inetcast').UdpConnection.open({ peer: to })
  let number = 0
  const make = (size) => {
    const data = Buffer.alloc(size)
    data.writeUInt32BE(number++)
    return data
  }
  connection.setAllowDirectWrite(!queued)
  for (const sizes of batches) {
    const datagrams = sizes.map(make)
    await (queued ? Promise.all(datagrams.map((data) => connection.write(data))) : connection.writeBatch(datagrams))
  }
  await connection.close()
}

/** Each send to the far end, as `name`, `messages`, whether it was `segmented`, and its `result`. */
async function trace(t, batches, { queued = false, address = '10.1.0.2' } = {}) {
  const far = await farEnd(lab.sender1, address)
  const prefix = ['strace', '-qq', '-yy', '-e', 'trace=sendto,sendmsg,sendmmsg', '-e', 'signal=none']
  const { code, stderr } = await inChild(writer, { args: [far.to, batches, queued], prefix })
  t.is(code, 0, stderr)
  const sizes = batches.flat()
  t.deepEqual(await far.all(sizes.length), [...sizes.entries()])
  const lines = stderr.split('\n').filter((line) => /^send\w+\(\d+<UDP/.test(line))
  return lines.map((line) => ({
    name: /^\w+/.exec(line)[0],
    segmented: /cmsg_level=SOL_UDP, cmsg_type=(UDP_SEGMENT|0x67)/.test(line),
    result: /\) += (?:-1 )?(\w+)[^=]*$/.exec(line)[1],
  }))
}

const equal = (count, size) => Array(count).fill(size)

/** What `count` datagrams of `size` should take, where offload would make them one message. */
function expected(count, size) {
  if (capabilities.sendOffload) return [{ name: 'sendmmsg', segmented: true, result: '1' }]
  if (capabilities.batchedIo) return [{ name: 'sendmmsg', segmented: false, result: `${count}` }]
  return equal(count, { name: 'sendto', segmented: false, result: `${size}` })
}

for (const address of ['10.1.0.2', 'fd01::2']) {
  test(`${address}: a batch of one size is one segmented message`, async (t) => {
    t.deepEqual(await trace(t, [equal(64, 200)], { address }), expected(64, 200))
  })

  test(`${address}: above the MTU offload is refused, and is then kept for sizes below it`, async (t) => {
    const calls = await trace(t, [equal(8, 2000), equal(8, 2000), equal(8, 200)], { address })
    const refused = calls.filter(({ result }) => /^E/.test(result))
    t.is(refused.length > 0, capabilities.sendOffload)
    t.deepEqual(calls.slice(0, refused.length), refused)
    t.true(refused.every(({ segmented }) => segmented))
    t.deepEqual(calls.at(-1), expected(8, 200).at(-1))
    t.is(calls.length - refused.length, capabilities.batchedIo ? 3 : 24)
  })
}

test('the queue drains in the same way', async (t) => {
  t.deepEqual(await trace(t, [equal(64, 200)], { queued: true }), expected(64, 200))
})

test('a batch of growing sizes is one sendmmsg', async (t) => {
  const calls = await trace(t, [equal(64, 100).map((size, index) => size + index)])
  if (capabilities.batchedIo) t.deepEqual(calls, [{ name: 'sendmmsg', segmented: false, result: '64' }])
  else t.is(calls.length, 64)
})

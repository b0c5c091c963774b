// The warning for a buffer that the kernel has capped and that then drops datagrams.
import { readFileSync } from 'node:fs'
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'

// The test network's user namespace may not pass net.core.rmem_max.
const { test } = useLab()

/** Overflows two connections twice each, and prints how many 'loss' events and which warnings came. */
async function overflow({ require }, receiveBufferSize) {
  const { once } = require('node:events')
  const warnings = []
  process.on('warning', ({ code, message }) => message.includes('dropped') && warnings.push({ code, message }))
  let losses = 0
  for (let round = 0; round < 2; round++) {
    const connection = await require('inetcast').UdpConnection.open({ address: '127.0.0.1', receiveBufferSize })
    connection.detachSelectorRunner()
    const count = Math.ceil((3 * connection.stats().receiveBufferSize) / 60_000)
    for (let time = 0; time < 2; time++) {
      await connection.writeBatch(Array(count).fill(Buffer.alloc(60_000)), connection.getLocalAddress())
      const [[loss]] = await Promise.all([once(connection, 'loss'), connection.stats()])
      losses += Number(loss.kernelDrops > 0)
    }
    await connection.close()
  }
  console.log(JSON.stringify({ losses, warnings }))
}

test('the first drops from a capped buffer draw one warning, with the remedy', async (t) => {
  const limit = Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8'))
  const { losses, warnings } = JSON.parse((await inChild(overflow, { args: [limit + 1000] })).stdout)
  t.is(losses, 4)
  t.deepEqual(
    warnings.map(({ code }) => code),
    ['INETCAST_BUFFER_CAPPED'],
  )
  t.regex(warnings[0].message, new RegExp(`capped at ${limit} bytes.*sysctl -w net.core.rmem_max=${limit + 1000}`))
})

test('drops from a buffer of the size that was asked for draw none', async (t) => {
  t.deepEqual(JSON.parse((await inChild(overflow, { args: [100_000] })).stdout), { losses: 4, warnings: [] })
})

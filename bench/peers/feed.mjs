// What the JavaScript receivers share: their settings, and the work done for each datagram. See ../README.md.
import { writeSync } from 'node:fs'

export const setting = (name) => process.env[`BENCH_${name}`]
export const number = (name) => Number(setting(name))
export const say = (message) => writeSync(1, `${JSON.stringify(message)}\n`)

export const ports = Array.from({ length: number('CONNECTIONS') }, (_, index) => number('PORT') + index)

/** The options of `subscribe`, but for the port. Further groups count up from the first, which ends in .0.0. */
export const feed = {
  group: Array.from({ length: number('GROUPS') }, (_, n) => setting('GROUP').replace(/0\.0$/, `${n >> 8}.${n & 255}`)),
  source: setting('SOURCE'),
  interface: setting('INTERFACE'),
  ...(number('CAPPED') === 1 && { receiveBufferSize: number('BUFFER') }),
}

const timed = number('TIMED') === 1
const latencies = new Float32Array(timed ? 1 << 21 : 1)
const tally = { received: 0, disordered: 0, last: -1, samples: 0 }

/** `origin` is where CLOCK_MONOTONIC stood when the runtime's `hrtime` was zero. */
export const clock = { origin: 0 }

/** Takes the datagram that starts at `offset`. */
export function take(buffer, offset) {
  const sequence = buffer[offset] | (buffer[offset + 1] << 8) | (buffer[offset + 2] << 16) | (buffer[offset + 3] << 24)
  if (sequence < 0) return report(sequence)
  tally.received++
  tally.disordered += sequence <= tally.last ? 1 : 0
  tally.last = sequence
  if (timed && tally.samples < latencies.length) {
    latencies[tally.samples++] = clock.origin + Number(process.hrtime.bigint()) - buffer.readDoubleLE(offset + 8)
  }
}

/** Takes every datagram of a `DatagramBatch`. */
export function takeBatch(batch) {
  const { buffer, length } = batch
  for (let index = 0; index < length; index++) take(buffer, batch.offset(index))
}

function report(marker) {
  const { received, disordered, samples } = tally
  const sorted = latencies.subarray(0, samples).sort()
  say({ marker, received, disordered, p50: sorted[samples >> 1], p99: sorted[Math.floor(samples * 0.99)] })
  tally.samples = 0
}

// The benchmark ends its peers: one that has no socket waits for that too.
setInterval(() => {}, 2 ** 30)

// A stall keeps the core busy, as a long computation would.
process.on('SIGUSR2', () => {
  for (const end = performance.now() + number('STALL'); performance.now() < end; );
})

// Receiving: cost, loss and latency.
import { FLAT_OUT, Receiver } from '../harness/receiver.mjs'
import { ratio, worst } from './targets.mjs'

const RIVALS = []
const STEADY = { size: 1316, rate: 100_000 }
const COST = ['cpu', 'offered', 'lost']

/** The `start` of a case that feeds each peer the same traffic. */
const receiving =
  (settings, measure = (receiver, seconds) => receiver.feed(seconds)) =>
  async (link, peer) => {
    const receiver = await Receiver.start(link, peer, settings)
    return {
      program: receiver.program,
      buffer: receiver.buffer,
      warmUp: (seconds) => receiver.warmUp(seconds),
      measure: (seconds) => measure(receiver, seconds),
    }
  }

const noRivalCheaper = RIVALS.map((rival) => ratio('cpu', rival, 'batch', { atLeast: 1 }))

const flatOut = (size, targets) => ({
  title: `${size} B, flat out`,
  peers: ['dgram', 'batch', 'message', 'floor', ...RIVALS],
  figures: COST,
  start: receiving({ size, ...FLAT_OUT }),
  targets: [
    ratio('cpu', 'dgram', 'batch', { atLeast: 8 }),
    ratio('cpu', 'dgram', 'batch', { atLeast: 12 }),
    ratio('cpu', 'batch', 'floor', { atMost: 1.35 }),
    ratio('cpu', 'batch', 'floor', { atMost: 1.15 }),
    ...targets,
    ...noRivalCheaper,
  ],
})

const latency = (rate, targets) => ({
  title: `Latency at ${rate.toLocaleString('en-US')} a second of 1316 B`,
  peers: ['dgram', 'batch', 'message', 'floor', ...RIVALS],
  figures: ['p50', 'p99', 'lost'],
  start: receiving({ ...STEADY, rate, timed: 1 }),
  targets,
})

async function feedWithStalls(receiver, seconds) {
  const stall = () => receiver.program.signal('SIGUSR2')
  const timers = Array.from({ length: Math.ceil(seconds) }, (_, second) => setTimeout(stall, second * 1000 + 200))
  return receiver.feed(seconds).finally(() => timers.forEach(clearTimeout))
}

export const ingest = {
  'flat-64': flatOut(64, [ratio('cpu', 'dgram', 'message', { atLeast: 4 })]),
  'flat-1316': flatOut(1316, []),
  steady: {
    title: '1316 B, steady 100,000 a second',
    peers: ['dgram', 'batch', 'message', 'floor', 'floor-paused', ...RIVALS],
    figures: COST,
    start: receiving(STEADY),
    targets: [
      ratio('cpu', 'dgram', 'batch', { atLeast: 3 }),
      ratio('cpu', 'batch', 'floor', { atMost: 0.5 }),
      ...noRivalCheaper,
    ],
  },
  stall: {
    title: '1316 B, steady 100,000 a second, JavaScript stalled for 250 ms of each second',
    peers: ['dgram', 'batch', 'message'],
    figures: ['offered', 'lost'],
    rounds: 3,
    seconds: 2,
    start: receiving({ ...STEADY, stall: 250 }, feedWithStalls),
    targets: [worst('lost', 'batch', 0), worst('lost', 'message', 0)],
  },
  'latency-1k': latency(1000, [
    ratio('p50', 'batch', 'dgram', { atMost: 1.5 }),
    ratio('p50', 'message', 'dgram', { atMost: 1.5 }),
  ]),
  'latency-100k': latency(100_000, []),
}

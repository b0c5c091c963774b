// What the receiving cases share: their traffic, their figures, and how they start a peer.
import { FLAT_OUT, Receiver } from '../harness/receiver.mjs'

export const SMALL = { size: 64, ...FLAT_OUT }
export const LARGE = { size: 1316, ...FLAT_OUT }
export const STEADY = { size: 1316, rate: 100_000 }

export const CPU = { cpu: 'CPU, ns a datagram' }
export const LOSS = { offered: 'Offered a second', lost: 'Lost, %' }
export const LATENCY = { p50: 'p50, µs', p99: 'p99, µs', lost: LOSS.lost }

/** The `start` of a case that feeds each peer the same traffic. */
export const receiving =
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

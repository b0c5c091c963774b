// Ways to state a target. `value` is given `samples(peer, figure)`, one for each round, and is compared with the
// bound, `atLeast` or `atMost`, if there is one.
import { median } from '../harness/report.mjs'

/** One peer's figure divided by another's. It is taken round by round, which cancels the machine's slow drifts. */
export const ratio = (figure, peer, other, bound) => ({
  text: `${figure} of ${peer} / ${other}`,
  peers: [peer, other],
  value: (samples) => median(samples(peer, figure).map((sample, round) => sample / samples(other, figure)[round])),
  ...bound,
})

/** A peer's figure in its worst round. */
export const worst = (figure, peer, atMost) => ({
  text: `${figure} of ${peer}, worst round`,
  peers: [peer],
  value: (samples) => Math.max(...samples(peer, figure)),
  atMost,
})

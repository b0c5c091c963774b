// Ways to state a target. `value` is given `figure(peer, name, summary = median)`; a bound is `atLeast` or `atMost`.

/** The figure `name` of one peer divided by that of another. */
export const ratio = (name, peer, other, bound) => ({
  text: `${name} of ${peer} / ${other}`,
  value: (figure) => figure(peer, name) / figure(other, name),
  ...bound,
})

/** The figure `name` of a peer in its worst round. */
export const worst = (name, peer, atMost) => ({
  text: `${name} of ${peer}, worst round`,
  value: (figure) => figure(peer, name, (samples) => Math.max(...samples)),
  atMost,
})

// Sets another built checkout beside this one, to show what a change costs.
import { resolve } from 'node:path'
import { root } from '../../scripts/run.mjs'
import { ratio } from '../cases/targets.mjs'

/** The most that a change may add to the CPU of any case. */
const ALLOWED = 1.05

/** The case and its peers, with each peer that is ours followed by the same program from `folder`. */
export function withBaseline(definition, peers, folder) {
  const all = {}
  const targets = []
  for (const [id, peer] of Object.entries(peers)) {
    all[id] = peer
    if (!peer.label.startsWith('inetcast') || peer.obstacle) continue
    const [node, ...args] = peer.command
    const command = [node, ...args.map((word) => word.replace(root, `${resolve(folder)}/`))]
    all[`${id}-baseline`] = { ...peer, label: `${peer.label}, baseline`, command }
    if (definition.figures.cpu) targets.push(ratio('cpu', id, `${id}-baseline`, { atMost: ALLOWED }))
  }
  return [{ ...definition, targets: [...targets, ...(definition.targets ?? [])] }, all]
}

// Sets another built checkout beside this one, to show what a change costs.
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { root } from '../../scripts/run.mjs'
import { ratio } from '../cases/targets.mjs'
import { output } from './toolchains.mjs'

/** The most that a change may add to the CPU of any case. */
const ALLOWED = 1.05

const PROGRAMS = join(root, 'bench', 'peers')

/** Copies the peers to where `inetcast` means the build in `folder`, whose own peers may lack today's settings. */
function programsFor(folder) {
  const copy = join(output, 'baseline')
  rmSync(copy, { recursive: true, force: true })
  cpSync(PROGRAMS, copy, { recursive: true })
  // Without a package of their own, the programs would belong to this checkout's and import it.
  writeFileSync(join(copy, 'package.json'), '{}')
  mkdirSync(join(copy, 'node_modules'))
  symlinkSync(resolve(folder), join(copy, 'node_modules', 'inetcast'))
  return copy
}

/** The case and its peers, with each peer that is ours followed by the same program on the build in `folder`. */
export function withBaseline(definition, peers, folder) {
  const programs = programsFor(folder)
  const all = {}
  const targets = []
  for (const [id, peer] of Object.entries(peers)) {
    all[id] = peer
    if (!peer.label.startsWith('inetcast') || peer.obstacle) continue
    const [node, ...args] = peer.command
    const command = [node, ...args.map((word) => word.replace(PROGRAMS, programs))]
    all[`${id}-baseline`] = { ...peer, label: `${peer.label}, baseline`, command }
    if (definition.figures.cpu) targets.push(ratio('cpu', id, `${id}-baseline`, { atMost: ALLOWED }))
  }
  return [{ ...definition, targets: [...targets, ...(definition.targets ?? [])] }, all]
}

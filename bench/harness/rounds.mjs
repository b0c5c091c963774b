// Runs one case: starts its peers, and gives each the near core in turn, round after round.
import { cpus, release } from 'node:os'
import { profile } from './perf.mjs'

/**
 * A case's `start(link, peer)` resolves to a contender: `measure(seconds)`, which resolves to one round's figures,
 * and, if it keeps a process from round to round, that `program`. The process is stopped while others have their
 * turn, so that its compiler and collector cannot take their time.
 */
export async function runCase(link, name, definition, peers, options) {
  const { rounds = definition.rounds ?? 5, seconds = definition.seconds ?? 1 } = options
  const result = { case: name, machine: machine(), rounds, seconds, peers: {}, skipped: {}, failed: {} }
  const contenders = new Map()

  async function attempt(id, step) {
    try {
      await step()
    } catch (error) {
      result.failed[id] = error.message
      delete result.peers[id]
      await contenders.get(id)?.program?.close()
      contenders.delete(id)
    }
  }

  for (const [id, peer] of Object.entries(peers)) {
    if (peer.obstacle) result.skipped[id] = peer.obstacle
    else {
      await attempt(id, async () => {
        const contender = await definition.start(link, peer)
        contenders.set(id, contender)
        await contender.warmUp?.(options.warmUp ?? peer.warmUp ?? 0.6)
        contender.program?.signal('SIGSTOP')
        result.peers[id] = { label: peer.label, version: peer.version, buffer: contender.buffer, samples: {} }
      })
    }
  }

  for (let round = 0; round < rounds; round++) {
    const order = round % 2 === 0 ? [...contenders] : [...contenders].reverse()
    for (const [id, { program, measure }] of order) {
      await attempt(id, async () => {
        program?.signal('SIGCONT')
        const stopProfile = options.perf && program && round === 0 ? await profile(program.pid, `${name}-${id}`) : null
        const figures = await measure(seconds)
        await stopProfile?.()
        program?.signal('SIGSTOP')
        const { samples } = result.peers[id]
        for (const figure of definition.figures) {
          samples[figure] = [...(samples[figure] ?? []), Number(figures[figure].toPrecision(5))]
        }
      })
    }
  }

  for (const { program } of contenders.values()) await program?.close()
  return result
}

function machine() {
  return `${cpus()[0].model}, ${cpus().length} cores, Linux ${/^[\d.]+/.exec(release())}, Node ${process.versions.node}`
}

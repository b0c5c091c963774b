// Runs one case: starts its peers, and gives each the near core in turn, round after round.
import { cpus, release } from 'node:os'
import { profile } from './perf.mjs'

/**
 * Runs a case. One with `parts` is run once for each, which has its own `figures`, `wiring`, `start` and `seconds`,
 * and the figures are put side by side.
 */
export async function runCase(link, name, definition, peers, options) {
  const results = []
  for (const part of definition.parts ?? [{}]) {
    results.push(await runPart(link, name, { ...definition, ...part }, peers, options))
  }
  return results.reduce(sideBySide)
}

function sideBySide(first, second) {
  return {
    ...first,
    seconds: first.seconds === second.seconds ? first.seconds : `${first.seconds} and ${second.seconds}`,
    peers: Object.fromEntries(
      Object.entries(first.peers)
        .filter(([id]) => id in second.peers)
        .map(([id, peer]) => [id, { ...peer, samples: { ...peer.samples, ...second.peers[id].samples } }]),
    ),
    skipped: { ...first.skipped, ...second.skipped },
    failed: { ...first.failed, ...second.failed },
  }
}

/**
 * A case's `start(link, peer)` resolves to a contender: `measure(seconds)`, which resolves to one round's figures,
 * and, if it needs them, `warmUp(seconds)`, `close()` and the `program` that it keeps from round to round.
 * That process is stopped while others have their turn, so that its compiler and collector cannot take their time.
 */
async function runPart(link, name, definition, peers, options) {
  // Many short turns, because a shared machine changes speed several times a second.
  const { rounds = definition.rounds ?? 15, seconds = definition.seconds ?? 0.2 } = options
  const result = { case: name, machine: machine(), rounds, seconds, peers: {}, skipped: {}, failed: {} }
  const contenders = new Map()

  async function dismiss(id) {
    await contenders.get(id)?.program?.close()
    await contenders.get(id)?.close?.()
    contenders.delete(id)
  }

  async function attempt(id, step) {
    try {
      await step()
    } catch (error) {
      result.failed[id] = error.message
      delete result.peers[id]
      await dismiss(id)
    }
  }

  const obstacle = link.obstacle(definition.wiring)
  if (!obstacle) await link.wire(definition.wiring)

  for (const [id, peer] of Object.entries(peers)) {
    if (obstacle || peer.obstacle) result.skipped[id] = obstacle ?? peer.obstacle
    else {
      await attempt(id, async () => {
        const contender = await definition.start(link, peer)
        contenders.set(id, contender)
        await contender.warmUp?.(options.warmUp ?? peer.warmUp ?? 1)
        contender.program?.signal('SIGSTOP')
        result.peers[id] = { label: peer.label, version: peer.version, buffer: contender.buffer, samples: {} }
      })
    }
  }

  for (let round = 0; round < rounds; round++) {
    const order = round % 2 === 0 ? [...contenders] : [...contenders].reverse()
    for (const [id, { program, measure }] of order) {
      await attempt(id, async () => {
        const stopProfile = options.perf && program && round === 0 ? await profile(program.pid, `${name}-${id}`) : null
        const before = link.distance()
        program?.signal('SIGCONT')
        const figures = await measure(seconds)
        await stopProfile?.()
        program?.signal('SIGSTOP')
        figures.distance = (before + link.distance()) / 2
        const { samples } = result.peers[id]
        for (const figure of Object.keys(definition.figures)) {
          samples[figure] = [...(samples[figure] ?? []), Number(figures[figure].toPrecision(5))]
        }
      })
    }
  }

  for (const id of [...contenders.keys()]) await dismiss(id)
  return result
}

function machine() {
  return `${cpus()[0].model}, ${cpus().length} cores, Linux ${/^[\d.]+/.exec(release())}, Node ${process.versions.node}`
}

// Results as Markdown, and on disk.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/run.mjs'

const folder = join(root, 'bench', 'results')

export function save(result) {
  mkdirSync(folder, { recursive: true })
  const text = JSON.stringify(result, null, 2).replace(/\[[^[\]{}"]*\]/g, (list) => list.replace(/\s+/g, ''))
  writeFileSync(join(folder, `${result.case}.json`), `${text}\n`)
}

/** The saved result of a case, if there is one. */
export function load(name) {
  const file = join(folder, `${name}.json`)
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined
}

export function median(samples) {
  const sorted = samples.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

export const format = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })

export function markdown(definition, result) {
  const peers = Object.values(result.peers)
  const figures = table(
    ['Peer', ...Object.values(definition.figures)],
    peers.map(({ label, version, samples }) => [
      version ? `${label} (${version})` : label,
      ...Object.keys(definition.figures).map((figure) => spread(samples[figure])),
    ]),
  )
  const sockets = peers.filter(({ buffer }) => buffer)
  const parts = [
    `### ${definition.title} (\`${result.case}\`)`,
    `Median (least to most) of ${result.rounds} rounds of ${result.seconds} s. ${result.machine}.`,
    figures,
    table(['Target', 'Measured', 'Verdict'], verdicts(definition.targets ?? [], result)),
    new Set(sockets.map(({ buffer }) => buffer)).size > 1 &&
      `Kernel buffers differ: ${sockets.map(({ label, buffer }) => `${label} ${buffer}`).join(', ')}.`,
    ...Object.entries(result.skipped).map(([id, reason]) => `Skipped ${id}: ${reason}`),
    ...Object.entries(result.failed).map(([id, reason]) => `FAILED ${id}: ${reason}`),
  ]
  return `${parts.filter(Boolean).join('\n\n')}\n`
}

function spread(samples) {
  const [least, most] = [Math.min(...samples), Math.max(...samples)].map(format)
  return least === most ? least : `${format(median(samples))} (${least} to ${most})`
}

/** A target whose peers did not all run is left out, and one that no round can decide is not judged. */
function verdicts(targets, result) {
  const samples = (id, figure) => result.peers[id].samples[figure]
  return targets.flatMap(({ text, peers, value, atLeast, atMost }) => {
    if (!peers.every((id) => id in result.peers)) return []
    const measured = value(samples)
    if (Number.isNaN(measured)) return [[text, '', 'not judged']]
    if (atLeast === undefined && atMost === undefined) return [[text, format(measured), '']]
    const [bound, met] =
      atLeast === undefined ? [`at most ${atMost}`, measured <= atMost] : [`at least ${atLeast}`, measured >= atLeast]
    return [[`${text}: ${bound}`, format(measured), met ? 'met' : 'MISSED']]
  })
}

function table(headings, rows) {
  if (rows.length === 0) return ''
  const widths = headings.map((heading, column) => Math.max(heading.length, ...rows.map((row) => row[column].length)))
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`
  return [headings, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')
}

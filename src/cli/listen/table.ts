/** A report as a table: a row for each group, and under it one for each source. */

import type { Output, Style } from '../output.js'
import { columns, counted, endpoint, grouped, metric } from '../text.js'
import type { GroupReport, Report } from './records.js'
import type { Traffic } from './tally.js'

const HEADER = ['GROUP / SOURCE', 'RATE', 'BIT RATE', 'DROPS', 'DATAGRAMS', 'BYTES', 'IDLE']
/** On a narrow terminal the columns after this many give way. */
const ESSENTIAL_COLUMNS = 4

interface Row {
  cells: string[]
  style?: Style
}

/** The lines of the table. Those of a live one fit the terminal, since only then can they be drawn over. */
export function renderTable(report: Report, output: Output): string[] {
  const { width, height } = output.size
  const isLive = report.type === 'report'
  const { rows, hidden } = chooseRows(report.groups, isLive ? Math.max(height - 3, 1) : Infinity)
  const all: Row[] = [{ cells: HEADER, style: 'bold' }, ...rows]
  const layOut = (count: number): string[] =>
    columns(
      all.map(({ cells }) => cells.slice(0, count)),
      1,
    )
  let count = HEADER.length
  while (isLive && count > ESSENTIAL_COLUMNS && layOut(count)[0].length >= width) count--
  return [...layOut(count), footer(report, hidden)]
    .map((line) => (isLive ? line.slice(0, width - 1) : line))
    .map((line, index) => output.paint(all[index]?.style, line))
}

/** Groups come before sources when there is not room for all. */
function chooseRows(groups: GroupReport[], room: number): { rows: Row[]; hidden: number } {
  const rows: Row[] = []
  let spare = Math.max(room - groups.length, 0)
  for (const group of groups.slice(0, room)) {
    const drops = (group.kernelDrops ?? 0) + group.backlogDrops
    const dropsText = `${grouped(drops)}${group.kernelDrops === null ? '+?' : ''}`
    const style = drops > 0 ? 'red' : group.rate > 0 ? 'green' : 'yellow'
    rows.push({ cells: cellsOf(endpoint(group.group, group.port), group, dropsText), style })
    for (const source of group.sources.slice(0, spare)) {
      const label = source.address === null ? 'other sources' : `${source.address} on ${source.interface}`
      rows.push({ cells: cellsOf(`  ${label}`, source, '') })
      spare--
    }
  }
  return { rows, hidden: groups.reduce((sum, { sources }) => sum + 1 + sources.length, 0) - rows.length }
}

function cellsOf(label: string, { rate, bitRate, datagrams, bytes, idle }: Traffic, drops: string): string[] {
  const rateText = rate > 0 && rate < 10 ? rate.toFixed(1) : grouped(rate)
  const idleText = idle === null ? '-' : `${grouped(Math.floor(idle / 1000))} s`
  return [label, `${rateText}/s`, metric(bitRate, 'bit/s'), drops, grouped(datagrams), metric(bytes, 'B'), idleText]
}

function footer({ type, elapsed, groups }: Report, hidden: number): string {
  if (type === 'report') {
    const more = hidden > 0 ? `${counted(hidden, 'more row')}. ` : ''
    return `${more}Listening for ${Math.round(elapsed / 1000)} s; Ctrl-C ends. Drops are known by group only.`
  }
  const sum = (key: 'datagrams' | 'kernelDrops' | 'backlogDrops' | 'backlog'): number =>
    groups.reduce((total, group) => total + (group[key] ?? 0), 0)
  const kernel = groups.some(({ kernelDrops }) => kernelDrops === null) ? 'unknown' : grouped(sum('kernelDrops'))
  const unread = sum('backlog') > 0 ? `; ${grouped(sum('backlog'))} left unread` : ''
  const drops = `dropped: ${kernel} by the kernel, ${grouped(sum('backlogDrops'))} from the backlog`
  return `${counted(sum('datagrams'), 'datagram')} in ${(elapsed / 1000).toFixed(1)} s; ${drops}${unread}`
}

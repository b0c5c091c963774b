// Sweeps of answering addresses behind a router, against `fping -i 0` in the same run. Exits with 1 if a sweep misses
// a host. It runs itself again inside the lab.
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { enter, obstacle } from '../__test__/lab/isolate.mjs'
import { Network } from '../__test__/lab/network.mjs'
import { addRanges } from '../__test__/reach/support.mjs'
import { inChild } from '../__test__/support.mjs'

const SIZE = 4094

/** Returns the milliseconds from the first literal to the last result. It also runs as text in a new process. */
async function sweep({ require }, size, method) {
  const { InetAddress } = require('inetcast')
  const literals = Array.from({ length: size }, (_, index) => `10.64.${(index + 1) >> 8}.${(index + 1) & 255}`)
  const options = { method, timeout: 5000 }
  const start = performance.now()
  const found = await Promise.all(literals.map((literal) => InetAddress.ofLiteral(literal).isReachable(options)))
  const time = performance.now() - start
  if (found.includes(false)) throw new Error(`A sweep by ${method} missed ${found.filter((it) => !it).length} hosts`)
  return time
}

async function firstSweep() {
  const { code, stdout, stderr } = await inChild(`async (...args) => console.log(await (${sweep})(...args))`, {
    args: [SIZE, 'icmp'],
  })
  if (code !== 0) throw new Error(stderr)
  return Number(stdout)
}

/** The time that fping reports for its own loop, which leaves out its start and the making of its list. */
function fping() {
  const { status, stderr } = spawnSync('fping', ['-i', '0', '-q', '-s', '-g', '10.64.0.0/20'], { encoding: 'utf8' })
  if (status !== 0 || !stderr.includes(`${SIZE} alive`)) throw new Error(`fping missed hosts: ${stderr}`)
  return 1000 * Number(stderr.match(/([\d.]+) sec \(elapsed real time\)/)[1])
}

async function measure() {
  const lab = new Network()
  await lab.build()
  addRanges(lab)
  lab.receiver.sysctl('ipv4/ping_group_range', '0 0')
  const context = { require: createRequire(import.meta.url) }
  const hasFping = spawnSync('fping', ['-v']).status === 0
  if (!hasFping) console.warn('fping is not installed, so there is nothing to compare with')
  const ours = (name, method, size) => ({ name, size, run: () => sweep(context, size, method) })
  console.log('| Sweep | Targets | Median, ms | Range, ms | Ratio |\n|---|--:|--:|--:|---|')
  await compare(15, [
    ...(hasFping ? [{ name: 'fping -i 0', size: SIZE, run: fping }] : []),
    ours('ICMP', 'icmp', SIZE),
    { name: 'ICMP, first sweep of a process', size: SIZE, run: firstSweep },
  ])
  await compare(3, [ours('ICMP', 'icmp', SIZE), ours('ICMP', 'icmp', 10 * SIZE)])
  await compare(3, [ours('TCP', 'tcp', SIZE), ours('TCP', 'tcp', 10 * SIZE)])
}

/** Gives the runs turns, and prints each with the median of its ratios to the first, round by round. */
async function compare(rounds, runs) {
  const times = runs.map(() => [])
  for (let round = 0; round < rounds; round++) {
    for (const [index, { run }] of runs.entries()) times[index].push(await run())
  }
  const median = (values) => values.toSorted((a, b) => a - b)[rounds >> 1]
  for (const [index, { name, size }] of runs.entries()) {
    const own = times[index]
    const range = [Math.min(...own), Math.max(...own)].map(Math.round).join(' to ')
    const ratio = median(own.map((time, round) => time / times[0][round])).toFixed(2)
    const against = index === 0 ? '' : `${ratio} × ${runs[0].name}, ${runs[0].size}`
    console.log(`| ${name} | ${size} | ${Math.round(median(own))} | ${range} | ${against} |`)
  }
}

if (process.env.INETCAST_LAB === '1') {
  await measure()
} else {
  const reason = obstacle()
  if (reason !== undefined) throw new Error(`The sweep benchmark cannot run: ${reason}`)
  process.exitCode = spawnSync(enter, [fileURLToPath(import.meta.url)], { stdio: 'inherit' }).status ?? 1
}

// The long form of every fault: soak.mjs [NAME[=SIZE] ...]. The size of `churn` is in seconds.
import { spawnSync } from 'node:child_process'
import { stopAll } from '../lab/host.mjs'
import { enter, obstacle } from '../lab/isolate.mjs'
import { Network } from '../lab/network.mjs'
import { FAULTS, inflict } from './faults.mjs'

/** Only keeps a failure from hanging. */
const LIMIT = 30 * 60_000

function fail(message) {
  console.error(message)
  process.exit(2)
}

const known = new Map(
  Object.entries(FAULTS).flatMap(([file, scenarios]) =>
    Object.entries(scenarios).map(([name, [title, , size]]) => [name, { file, name, title, size }]),
  ),
)
const chosen = (process.argv.length > 2 ? process.argv.slice(2) : [...known.keys()]).map((word) => {
  const [name, size = known.get(name)?.size] = word.split('=')
  if (!known.has(name)) fail(`Unknown fault ${name}; choose from ${[...known.keys()].join(', ')}`)
  if (!/^[1-9]\d{0,8}$/.test(size)) fail(`The size of ${name} must be a whole number from 1 on, not ${size}`)
  return { ...known.get(name), size: Number(size) }
})

if (process.env.INETCAST_LAB !== '1') {
  const reason = obstacle()
  if (reason) fail(`There is no test network: ${reason}`)
  process.exit(spawnSync(enter, process.argv.slice(1), { stdio: 'inherit' }).status ?? 1)
}

const lab = new Network()
await lab.build()
for (const { file, name, title, size } of chosen) {
  console.log(`${name}=${size}: ${title}`)
  const start = Date.now()
  try {
    const summary = await inflict(lab, file, name, size, LIMIT + (name === 'churn' ? size * 1000 : 0))
    console.log(`  ok in ${Math.round((Date.now() - start) / 1000)} s: ${summary}`)
  } catch (error) {
    console.log(`  FAILED: ${error.message}`)
    process.exitCode = 1
  }
}
stopAll()

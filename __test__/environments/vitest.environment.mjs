import { join } from 'node:path'
import { useLab } from '../lab/index.mjs'
import scenarios from './programs/scenarios.cjs'
import { modules, runNode } from './support.mjs'

const { test, lab } = useLab()
const FILES = 3

for (const pool of ['forks', 'threads', 'vmForks', 'vmThreads']) {
  test(`the ${pool} pool`, async (t) => {
    const args = [join(modules, 'vitest', 'vitest.mjs'), 'run', `--pool=${pool}`, '--reporter=json']
    const { stdout, stderr } = await runNode(t, lab, args)
    t.like(JSON.parse(stdout), { success: true, numPassedTests: FILES * Object.keys(scenarios.SCENARIOS).length })
    t.is(stderr, '')
  })
}

import { useLab } from '../lab/index.mjs'
import scenarios from './programs/scenarios.cjs'
import { NODES, runNode } from './support.mjs'

const { test, lab } = useLab()
const ALL = [...Object.keys(scenarios.SCENARIOS), 'staying alive']
const [BEFORE] = Object.keys(scenarios.MOMENTS)

async function passes(t, args, node) {
  const { stdout } = await runNode(t, lab, ['clock.cjs', ...args], { node })
  t.deepEqual(stdout.trim().split('\n'), ALL)
}

for (const clock of ['sinon', 'sinon without nextTick', 'node:test']) {
  for (const moment of Object.keys(scenarios.MOMENTS)) test(`${clock}, ${moment}`, (t) => passes(t, [clock, moment]))
}

for (const clock of ['sinon', 'node:test']) {
  test(`${clock} in a worker`, (t) => passes(t, [clock, BEFORE, 'worker']))
  for (const major of [22, 24, 25]) test(`${clock} on Node ${major}`, (t) => passes(t, [clock, BEFORE], NODES[major]))
}

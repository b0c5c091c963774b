// Runs the ava suite on what is already built, once for each variant named.
import { delimiter, dirname, join } from 'node:path'
import { chosen, root, run } from './run.mjs'
import { node } from './runtimes.mjs'

const VARIANTS = {
  plain: () => ({}),
  portable: () => ({ env: { INETCAST_PORTABLE: '1' } }),
  node20: () => ({ program: node(20) }),
  node22: () => ({ program: node(22) }),
  node24: () => ({ program: node(24) }),
}

for (const name of chosen(Object.keys(VARIANTS), ['plain'])) {
  const { program = process.execPath, env } = VARIANTS[name]()
  const path = name.startsWith('node') ? { PATH: dirname(program) + delimiter + process.env.PATH } : {}
  console.log(`The suite, ${name}`)
  run(program, [join(root, 'node_modules/ava/entrypoints/cli.mjs')], { env: { ...process.env, ...path, ...env } })
}

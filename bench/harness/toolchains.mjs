// Builds the programs of the benchmark into target/bench. This runs outside the lab, where downloads are possible.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { root } from '../../scripts/run.mjs'

export const output = join(root, 'target', 'bench')
const source = (path) => join(root, 'bench', path)

/** Runs a command to its end and returns what it printed, or throws a one-line reason. */
function run(command, args, options = {}) {
  const result = spawnSync(command, args, { encoding: 'utf8', timeout: 300_000, ...options })
  if (result.error?.code === 'ENOENT') throw new Error(`${command} is not installed`)
  if (result.status === 0) return result.stdout
  const lines = `${result.error?.message ?? ''}\n${result.stderr}\n${result.stdout}`.trim().split('\n')
  throw new Error(`${basename(command)} failed: ${lines.find((line) => /error/i.test(line)) ?? lines[0]}`)
}

/** Calls `make` unless `product` is newer than all its sources. */
function refresh(product, sources, make) {
  mkdirSync(output, { recursive: true })
  const built = existsSync(product) ? statSync(product).mtimeMs : 0
  if (sources.some((path) => statSync(source(path)).mtimeMs > built)) make()
}

export function compileC(path) {
  const program = join(output, basename(path, '.c'))
  refresh(program, [path, 'tools/feed.h', 'peers/floor.h'], () =>
    run('cc', ['-O2', '-Wall', '-Wextra', '-o', program, source(path)]),
  )
  return [program]
}

export const script = (name, ...args) => [process.execPath, source(`peers/${name}`), ...args]

export function inetcast(name, ...args) {
  if (!existsSync(join(root, 'dist', 'index.js'))) throw new Error('inetcast is not built: run npm run build')
  return script(name, ...args)
}

// Runs a built checkout under test runners, fake clocks, bundlers and Node's permission model, on Linux.
// Any arguments go to ava.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stage } from './pack.mjs'
import { root, run, tool } from './run.mjs'
import { node } from './runtimes.mjs'
import { addonFile, hostTarget } from './targets.mjs'
import { fromNpm } from './tools.mjs'

const project = join(root, '__test__', 'environments')
const modules = join(project, 'node_modules')

// Everything is fetched here, because the tests have no way out of their network.
const lockfile = readFileSync(join(project, 'package-lock.json'), 'utf8')
const installed = join(modules, '.installed-lock.json')
if (!existsSync(installed) || readFileSync(installed, 'utf8') !== lockfile) {
  const flags = [`--prefix=${project}`, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']
  run('npm', ['ci', ...flags, '--loglevel=error'], { cwd: project })
  writeFileSync(installed, lockfile)
}
const nodes = {
  20: node(20),
  22: node(22),
  24: node(24),
  25: join(fromNpm(`node-linux-${process.arch}@25.9.0`), 'bin', 'node'),
}

// A copy, since runners and bundlers treat a linked package as the project's own source.
rmSync(join(modules, 'inetcast'), { recursive: true, force: true })
stage(join(modules, 'inetcast'), [join(root, 'native', addonFile(hostTarget()))])

const env = { ...process.env, INETCAST_NODES: JSON.stringify(nodes) }
tool('ava', ['--config', '__test__/environments/ava.config.mjs', ...process.argv.slice(2)], { env })

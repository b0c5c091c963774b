// Builds the addon for this machine into native/ and the facade into dist/, installing what it needs.
// Pass --debug for a quicker, unoptimised addon.
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { root, run, tool } from './run.mjs'

if (!existsSync(join(root, 'node_modules', '@napi-rs', 'cli'))) {
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'])
}

tool('napi', [
  'build',
  '--platform',
  '--no-js',
  '--manifest-path=crates/binding/Cargo.toml',
  '--output-dir=native',
  '--dts=binding.d.ts',
  ...(process.argv.includes('--debug') ? [] : ['--release']),
])

rmSync(join(root, 'dist'), { recursive: true, force: true })
tool('tsc', [])

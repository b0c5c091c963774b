// Fuzzes the core's parsers with cargo-fuzz: run.mjs [TARGET ...] [--seconds=30]
import { readdirSync } from 'node:fs'
import { ask, chosen, fail, run } from '../scripts/run.mjs'

if (ask('cargo', ['fuzz', '--version']) === undefined) fail('Fuzzing needs `cargo install cargo-fuzz`')

const seconds = process.argv.findLast((word) => word.startsWith('--seconds='))?.split('=')[1] ?? '30'
if (!/^[1-9]\d*$/.test(seconds)) fail(`--seconds must be a whole number from 1 on, not ${seconds}`)

const targets = readdirSync(new URL('targets', import.meta.url)).map((file) => file.replace('.rs', ''))
// The sanitizer is for nightly Rust, unless this is set.
const env = { ...process.env, RUSTC_BOOTSTRAP: '1' }
for (const target of chosen(targets)) {
  const limits = [`-max_total_time=${seconds}`, '-timeout=10', '-max_len=512', '-len_control=0']
  run('cargo', ['fuzz', 'run', target, '--', ...limits], { env })
}

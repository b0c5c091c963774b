// Gathers the notices of the Rust crates that are compiled into the addons, as their licenses ask.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ask, fail } from './run.mjs'
import { TARGETS } from './targets.mjs'

const cargo = (...args) =>
  ask('cargo', [...args, '--locked'], { maxBuffer: 1 << 26 }) ?? fail(`cargo ${args[0]} failed`)

export function licenses() {
  const targets = Object.values(TARGETS).map(({ triple }) => `--target=${triple}`)
  const tree = cargo('tree', '--package=inetcast-binding', '--edges=normal,no-proc-macro', '--prefix=none', ...targets)
  const linked = new Set(tree.split(/\r?\n/).map((line) => line.split(' ', 2).join(' ')))
  const { packages } = JSON.parse(cargo('metadata', '--format-version=1'))
  const notices = packages
    .filter(({ name, version, source }) => source && linked.has(`${name} v${version}`))
    .map(notice)
  const opening = "The addons in this folder contain Rust's standard library (MIT OR Apache-2.0) and these crates.\n"
  return [opening, ...notices].join(`\n${'-'.repeat(80)}\n`)
}

/** Where a crate offers a choice, the MIT license is the one taken. */
function notice({ name, version, license, authors, repository, manifest_path: manifest }) {
  const files = readdirSync(dirname(manifest)).filter((file) => /^licen[sc]e/i.test(file))
  const file = files.find((each) => /mit/i.test(each)) ?? files[0]
  const text = file ? readFileSync(join(dirname(manifest), file), 'utf8') : `By ${authors.join(', ')}\n`
  return `${name} ${version} (${license}), ${repository}\n\n${text}`
}

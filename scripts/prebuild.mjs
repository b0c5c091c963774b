// Cross-builds the addons that the package carries into target/prebuilt/, on Linux or macOS.
// Name targets to build only those.
import { copyFileSync, mkdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { crossCargo } from './cross.mjs'
import { chosen, run } from './run.mjs'
import { addonFile, PREBUILT, TARGETS } from './targets.mjs'
import { fromPypi, zig } from './tools.mjs'

const LIBRARY = { linux: 'libinetcast_binding.so', darwin: 'libinetcast_binding.dylib', win32: 'inetcast_binding.dll' }

const targets = chosen(Object.keys(TARGETS))
const linker = [zig(), join(fromPypi('cargo-zigbuild==0.24.1'), 'bin')]
mkdirSync(PREBUILT, { recursive: true })

for (const target of targets) {
  const { triple, glibc } = TARGETS[target]
  const { flags, env } = crossCargo(target, linker)
  const system = `--target=${triple}${glibc ? `.${glibc}` : ''}`
  run('cargo', ['zigbuild', '--release', '--locked', '--package=inetcast-binding', system, ...flags], { env })
  const addon = join(PREBUILT, addonFile(target))
  copyFileSync(join(env.CARGO_TARGET_DIR, triple, 'release', LIBRARY[target.split('-')[0]]), addon)
  console.log(`${addonFile(target)}: ${Math.round(statSync(addon).size / 1024)} KiB`)
}

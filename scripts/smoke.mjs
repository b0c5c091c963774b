// Runs a built checkout on other runtimes, and the cross-built addons under emulators, on x64 Debian.
// Name runtimes to run only those. With --no-build it takes the addons in target/prebuilt/ as they are.
import { join } from 'node:path'
import { chosen, root, run, tool } from './run.mjs'
import { RUNTIMES } from './runtimes.mjs'
import { addonFile, hostTarget, PREBUILT, TARGETS } from './targets.mjs'

// Everything is fetched here, because the tests have no way out of their network.
const runs = chosen(Object.keys(RUNTIMES)).map((name) => {
  const addon = name in TARGETS ? join(PREBUILT, addonFile(name)) : join(root, 'native', addonFile(hostTarget()))
  if (name in TARGETS && !process.argv.includes('--no-build')) run(process.execPath, ['scripts/prebuild.mjs', name])
  return { name, addon, ...RUNTIMES[name]() }
})

const env = { ...process.env, INETCAST_SMOKE: JSON.stringify(runs) }
tool('ava', ['--config', '__test__/platform/ava.config.mjs'], { env })

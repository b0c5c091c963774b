// The systems for which the package carries an addon. The names are those that src/native/binding.ts looks for.
import { join } from 'node:path'
import { root } from './run.mjs'

/** Where cross-built addons wait to be packed. An ordinary build leaves them alone. */
export const PREBUILT = join(root, 'target', 'prebuilt')

/** Cargo makes a shared library for musl only if the C library is shared too. */
const SHARED_LIBC = '-Ctarget-feature=-crt-static'
/** Keeps the unwinder inside the addon, which then needs no DLL that Windows lacks. */
const OWN_RUNTIME = '-Ctarget-feature=+crt-static'

/** Name -> Rust's triple, the oldest glibc that the addon must load on, and flags for rustc. */
export const TARGETS = {
  'linux-x64-gnu': { triple: 'x86_64-unknown-linux-gnu', glibc: '2.17' },
  'linux-arm64-gnu': { triple: 'aarch64-unknown-linux-gnu', glibc: '2.17' },
  'linux-x64-musl': { triple: 'x86_64-unknown-linux-musl', rustflags: SHARED_LIBC },
  'linux-arm64-musl': { triple: 'aarch64-unknown-linux-musl', rustflags: SHARED_LIBC },
  'darwin-x64': { triple: 'x86_64-apple-darwin' },
  'darwin-arm64': { triple: 'aarch64-apple-darwin' },
  'win32-x64': { triple: 'x86_64-pc-windows-gnullvm', rustflags: OWN_RUNTIME },
}

export const addonFile = (target) => `inetcast.${target}.node`

/** The name of the system that this Node runs on, which need not be among `TARGETS`. */
export function hostTarget() {
  const name = `${process.platform}-${process.arch}`
  if (process.platform !== 'linux') return name
  return `${name}-${process.report.getReport().header.glibcVersionRuntime ? 'gnu' : 'musl'}`
}

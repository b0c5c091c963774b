// Finds a Rust toolchain that can compile for another system.
import { existsSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { ask, root } from './run.mjs'
import { TARGETS } from './targets.mjs'
import { cached, fromDebian } from './tools.mjs'

/**
 * Returns the `flags` and `env` with which `cargo` compiles for `target`. It takes the standard library from rustup
 * where rustup has it or can fetch it. Elsewhere it compiles the library from source, with Debian's toolchain.
 * `folders` go first on the PATH.
 */
export function crossCargo(target, folders = []) {
  const { triple, rustflags } = TARGETS[target]
  const env = { ...process.env, CARGO_TARGET_DIR: process.env.CARGO_TARGET_DIR ?? join(root, 'target', 'cross') }
  if (rustflags) env.RUSTFLAGS = `${env.RUSTFLAGS ?? ''} ${rustflags}`
  if (triple.includes('windows')) env.LIBNODE_PATH = emptyLibnode()
  const withPath = (...more) => ({ ...env, PATH: [...folders, ...more, env.PATH].join(delimiter) })
  if (hasLibrary(triple)) return { flags: [], env: withPath() }
  if (!existsSync(DEBIAN_SOURCE) && ask('rustup', ['target', 'add', triple], { timeout: 120_000 }) !== undefined) {
    return { flags: [], env: withPath() }
  }
  return { flags: ['-Zbuild-std=std,panic_unwind'], env: { ...withPath(debianToolchain()), RUSTC_BOOTSTRAP: '1' } }
}

/** Once this is installed, rustup is not asked again. */
const DEBIAN_SOURCE = '/usr/lib/rustlib/src/rust/library'

function hasLibrary(triple) {
  const folder = ask('rustc', ['--print=target-libdir', `--target=${triple}`])
  return folder !== undefined && existsSync(folder)
}

/** A folder of links to Debian's Rust alone, so that putting it on the PATH changes no other command. */
function debianToolchain() {
  // rust-web-llvm has the program with which rustc strips for macOS.
  fromDebian('rustc-web', 'cargo-web', 'rust-web-clippy', 'rust-web-src', 'rust-web-llvm')
  return cached('debian-rust', (folder) => {
    for (const name of ['cargo', 'rustc', 'cargo-clippy', 'clippy-driver']) {
      symlinkSync(join('/usr/bin', name), join(folder, name))
    }
  })
}

/** For MinGW, napi-rs insists on linking libnode. It takes nothing from it: Node-API is looked up at load time. */
function emptyLibnode() {
  return cached('empty-libnode', (folder) => {
    for (const name of ['libnode.dll', 'libnode.a']) writeFileSync(join(folder, name), '!<arch>\n')
  })
}

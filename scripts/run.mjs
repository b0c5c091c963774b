// Runs commands from the project's root, and ends the script when one fails.
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

export function run(command, args, options = {}) {
  // On Windows, npm and the tools it installs are batch files.
  const shell = process.platform === 'win32'
  const result = spawnSync(shell ? `"${command}"` : command, args, { cwd: root, stdio: 'inherit', shell, ...options })
  if (result.error) console.error(`Cannot run ${command}: ${result.error.message}`)
  if (result.status !== 0) process.exit(result.status ?? 1)
}

/** Runs the command of a development dependency. */
export function tool(name, args, options) {
  run(join(root, 'node_modules', '.bin', name), args, options)
}

// Runs commands from the project's root, and ends the script when one fails.
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

export function fail(message) {
  console.error(message)
  process.exit(1)
}

function spawn(command, args, options) {
  // On Windows, npm and the tools it installs are batch files, which only a shell can start.
  if (process.platform !== 'win32') return spawnSync(command, args, { cwd: root, ...options })
  const quote = (word) => (/[\s&|<>^()]/.test(word) ? `"${word}"` : word)
  return spawnSync([command, ...args].map(quote).join(' '), { cwd: root, shell: true, ...options })
}

export function run(command, args, options = {}) {
  const result = spawn(command, args, { stdio: 'inherit', ...options })
  if (result.error) fail(`Cannot run ${command}: ${result.error.message}`)
  if (result.status !== 0) process.exit(result.status ?? 1)
}

/** What the command prints, or undefined if it is missing or fails. */
export function ask(command, args, options = {}) {
  const result = spawn(command, args, { encoding: 'utf8', ...options })
  return result.status === 0 ? result.stdout.trim() : undefined
}

/** Runs the command of a development dependency. */
export function tool(name, args, options) {
  run(join(root, 'node_modules', '.bin', name), args, options)
}

/** The names on the command line, each of which must be `known`, or else `usual`. */
export function chosen(known, usual = known) {
  const names = process.argv.slice(2).filter((word) => !word.startsWith('--'))
  const unknown = names.find((name) => !known.includes(name))
  if (unknown !== undefined) fail(`Unknown name ${unknown}; choose from ${known.join(', ')}`)
  return names.length > 0 ? names : usual
}

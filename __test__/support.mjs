// Helpers for tests, with or without the test network.
import { spawn } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { finished } from './lab/host.mjs'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** Waits for `condition` to return something truthy, and returns that. The limit only keeps a failure from hanging. */
export async function until(condition, limit = 30_000) {
  for (const end = Date.now() + limit; Date.now() < end; await sleep(5)) {
    const result = await condition()
    if (result) return result
  }
  throw new Error(`Still not so after ${limit} ms: ${condition}`)
}

/**
 * Runs `fn({ require }, ...args)` as the whole of a new Node program, and resolves to `{ code, signal, stdout,
 * stderr }` when that has exited by itself. `fn` travels as text and `args` as JSON. `prefix` is a command to run Node
 * under, and `flags` are Node's own.
 */
export function inChild(fn, { args = [], prefix = [], flags = [], env = {}, timeout = 100_000 } = {}) {
  const program = `(${fn})({ require }, ...${JSON.stringify(args)})`
  const [command, ...rest] = [...prefix, process.execPath, ...flags, '-e', program]
  return finished(spawn(command, rest, { cwd: root, env: { ...process.env, ...env }, timeout, killSignal: 'SIGKILL' }))
}

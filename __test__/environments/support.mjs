// What scripts/environments.mjs has prepared.
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const project = fileURLToPath(new URL('.', import.meta.url))
export const programs = join(project, 'programs')
export const modules = join(project, 'node_modules')

/** Major version -> the path of that Node. */
export const NODES = JSON.parse(process.env.INETCAST_NODES)

/** Runs Node on the receiver, among the programs, and checks that it ends by itself with `code`. */
export async function runNode(t, lab, args, { node = process.execPath, cwd = programs, code = 0 } = {}) {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n10.3.0.2 far.test\n')
  // ava's NODE_ENV and colours are not those of a user's shell.
  const { NODE_ENV, FORCE_COLOR, ...env } = process.env
  const result = await lab.receiver.exec(node, args, { cwd, env: { ...env, NO_COLOR: '1' } })
  t.like(result, { code, signal: null }, result.stdout + result.stderr)
  return result
}

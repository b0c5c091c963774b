// A user's project, outside the checkout.
import { spawn } from 'node:child_process'
import { cpSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { finished } from '../lab/host.mjs'
import { enter, obstacle } from '../lab/isolate.mjs'

/** What each program in consumer/ prints. */
export const RECEIVED = 'hello on 239.1.1.1\n'

/** npm's own program, which started these tests. Run by Node, it needs neither a shell nor the PATH. */
export const npmProgram = process.env.npm_execpath

/** Node in a network of its own where one can be made. Elsewhere the programs keep to loopback all the same. */
export const isolatedNode = obstacle() === undefined ? enter : process.execPath

/** The environment of a user's shell: without what `npm run` adds about the checkout. */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|command|config_(local_prefix|omit))|INIT_CWD)/i.test(name),
  ),
)

export const temporaryFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'inetcast-install-')))

/** Makes a project with the files of consumer/ and no dependencies. */
export function newProject(folder) {
  cpSync(new URL('consumer', import.meta.url), folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "private": true }\n')
  return folder
}

/** Resolves to what the program printed, and rejects with all of it if it fails. */
export async function output(cwd, program, args, env = {}) {
  const child = spawn(program, args, { cwd, env: { ...environment, ...env }, timeout: 1_100_000 })
  const { code, stdout, stderr } = await finished(child)
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${code}:\n${stdout}\n${stderr}`)
  return stdout
}

export const npm = (cwd, args, env) =>
  output(cwd, process.execPath, [npmProgram, ...args, '--no-audit', '--no-fund'], env)

import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const LIBRARY = '/run/refuse.so'

/** The environment of a process in the lab to which the system refuses `calls`, as refuse.c names them. */
export function refusing(calls) {
  const source = fileURLToPath(new URL('refuse.c', import.meta.url))
  if (!existsSync(LIBRARY)) execFileSync('cc', ['-shared', '-fPIC', '-o', LIBRARY, source])
  return { LD_PRELOAD: LIBRARY, REFUSE: calls }
}

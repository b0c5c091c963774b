// Grizzly, as Maven fetches it into target/. The lab has no route out, so the ava configuration fetches it beforehand.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../support.mjs'

const VERSION = '4.1.0'
const folder = join(root, 'target', 'interop')
const jar = join(folder, `grizzly-framework-${VERSION}.jar`)

/** Does nothing if it is there. A failure is left to the tests that need it. */
export function fetchGrizzly() {
  if (existsSync(jar)) return
  const properties = [`-Dartifact=org.glassfish.grizzly:grizzly-framework:${VERSION}`, `-DoutputDirectory=${folder}`]
  spawnSync('mvn', ['-B', '-q', 'dependency:copy', ...properties], { stdio: 'inherit', timeout: 300_000 })
}

export function grizzlyJar() {
  if (!existsSync(jar)) throw new Error(`Maven could not fetch ${jar}; see its output above`)
  return jar
}

// Compiles and runs the Java programs that the interop tests compare us with.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** For `useLab({ needs })`. */
export const JDK = ['java', 'javac']

const QUICK_START = ['-Xshare:auto', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData']

/**
 * Compiles the file at the URL `source`, whose class has the file's name and no package. `classPath` lists jars.
 *
 * The result has `run(host, args, { input, flags })`, which resolves to the lines that the program printed and rejects
 * if it fails, and `spawn(host, args, { flags })`, which returns the child process. `flags` are the JVM's.
 */
export function compileJava(source, { classPath = [] } = {}) {
  const file = fileURLToPath(source)
  const classes = mkdtempSync(join(tmpdir(), 'inetcast-java-'))
  process.on('exit', () => rmSync(classes, { recursive: true, force: true }))
  const path = ['-cp', [classes, ...classPath].join(delimiter)]
  const options = [...QUICK_START.map((flag) => `-J${flag}`), '-encoding', 'UTF-8', '-proc:none', '-d', classes]
  execFileSync('javac', [...options, ...path, file], { timeout: 200_000 })

  const name = basename(file, '.java')
  const command = (args, flags) => [
    ...QUICK_START,
    '-Dfile.encoding=UTF-8',
    ...flags,
    ...path,
    name,
    ...args.map(String),
  ]
  return {
    spawn: (host, args = [], { flags = [] } = {}) => host.spawn('java', command(args, flags)),
    async run(host, args = [], { input, flags = [] } = {}) {
      const { code, signal, stdout, stderr } = await host.exec('java', command(args, flags), { input })
      if (code !== 0) throw new Error(`${name} ended with ${signal ?? code}: ${stderr}`)
      return stdout.split('\n').slice(0, -1)
    },
  }
}

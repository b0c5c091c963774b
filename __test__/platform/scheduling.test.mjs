// A test runner may fake any of these, so only the scheduler names them. The command is a program, and may use them.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { transformSync } from 'esbuild'
import { root } from '../support.mjs'

const FAKEABLE =
  /(?<![\w$#]|(?<!globalThis)\.)(?:(?:set|clear)(?:Timeout|Interval|Immediate)|queueMicrotask|performance|Date)\b|\bprocess\.(?:nextTick|hrtime)\b|\bAbortSignal\.timeout\b|"node:(?:timers|perf_hooks)/g

/** Comments and types are taken out first. */
function usesIn(file) {
  const source = readFileSync(join(root, 'src', file), 'utf8')
  return transformSync(source, { loader: 'ts', minifyWhitespace: true }).code.match(FAKEABLE) ?? []
}

test('nothing in the library but the scheduler uses a clock or a timer that can be faked', (t) => {
  const files = readdirSync(join(root, 'src'), { recursive: true }).filter((file) => /^(?!cli[\\/]).*\.ts$/.test(file))
  t.deepEqual(
    files.filter((file) => usesIn(file).length > 0),
    ['scheduler.ts'],
  )
})

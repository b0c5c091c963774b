// The command keeps the flags, the exit codes and the JSON fields of each release.
import { checkAll, commandsIn, startFeeds } from '../cli/manual.mjs'
import { inetcast, main, records, start } from '../cli/support.mjs'
import { useLab } from '../lab/index.mjs'
import { releases } from './releases.mjs'

const { test, lab } = useLab()

test.before(() => startFeeds(lab))

/**
 * Whether `value` has all that `shape` asks for, and perhaps more. A constructor stands for any value of its type, a
 * pattern for a text, and each entry of a list for some entry.
 */
function fits(value, shape) {
  if (typeof shape === 'function') return value?.constructor === shape
  if (shape instanceof RegExp) return typeof value === 'string' && shape.test(value)
  if (Array.isArray(shape)) return Array.isArray(value) && shape.every((one) => value.some((each) => fits(each, one)))
  if (shape === null || typeof shape !== 'object') return value === shape
  return Object.entries(shape).every(([key, part]) => fits(value?.[key], part))
}

function check(t, result, { code = 0, prints, complains, json, lines }) {
  const output = result.stdout.slice(0, 4000) + result.stderr.slice(-4000)
  t.is(result.code, code, output)
  if (code === 2) t.regex(result.stderr, /^(inetcast|Usage): /)
  if (prints) t.regex(result.stdout, prints)
  if (complains) t.regex(result.stderr, complains)
  if (json) t.true(fits(JSON.parse(result.stdout), json), output)
  // With --raw the payloads have standard output.
  const printed = lines && records(result.stdout.startsWith('{') ? result.stdout : result.stderr)
  for (const line of lines ?? []) {
    if (!fits(printed, [line])) t.like({ printed }, { missing: line })
  }
}

for (const { version, textOf, runs, scenes } of releases) {
  test(`${version}: the commands of the manual and of --help succeed`, (t) =>
    checkAll(t, lab, commandsIn(textOf('manual.md'))))

  for (const [args, expected] of Object.entries(runs)) {
    test(`${version}: inetcast ${args}`.trim(), async (t) => {
      check(t, await inetcast(args.split(' ').filter(Boolean), { input: expected.input }), expected)
    })
  }

  for (const [title, { args, stalled, play, ...expected }] of Object.entries(scenes)) {
    test(`${version}: ${title}`, async (t) => {
      const running = start(lab.receiver, main, args, { stalled })
      t.teardown(() => running.child.kill('SIGKILL'))
      await play(running, lab)
      check(t, await running.interrupt(), expected)
    })
  }
}

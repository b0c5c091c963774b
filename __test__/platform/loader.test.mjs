import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { addonFile, hostTarget, TARGETS } from '../../scripts/targets.mjs'
import { root } from '../support.mjs'
import { projectWith } from './guide.mjs'

const own = addonFile(hostTarget())

/** Requires the package in `project` after running `before`, and returns what came of it. */
function load(project, before = '', flags = []) {
  const program = `${before}
    try {
      console.log(JSON.stringify({ loaded: typeof require('inetcast').subscribe }))
    } catch ({ code, message, cause }) {
      console.log(JSON.stringify({ code, message, cause: cause.code, reason: cause.message.split('\\n')[0].trim() }))
    }`
  return JSON.parse(execFileSync(process.execPath, [...flags, '-e', program], { cwd: project, encoding: 'utf8' }))
}

function spoil(project, file) {
  writeFileSync(join(project, 'node_modules', 'inetcast', 'native', file), 'not a library\n'.repeat(100))
}

test('loads the addon for this system, and touches none of the others', (t) => {
  const project = projectWith(t, [join(root, 'native', own)])
  for (const file of Object.keys(TARGETS).map(addonFile)) if (file !== own) spoil(project, file)
  t.deepEqual(load(project), { loaded: 'function' })
})

test('finds the C library when /proc cannot be read', (t) => {
  const project = projectWith(t, [join(root, 'native', own)])
  const hideProc = `const fs = require('fs'), read = fs.readFileSync
    fs.readFileSync = (path, ...rest) => read(String(path).replace(/^.proc/, 'nowhere'), ...rest)`
  t.deepEqual(load(project, hideProc), { loaded: 'function' })
})

test('a system with no addon is named, with the way to build one', (t) => {
  const project = projectWith(t, [join(root, 'native', own)])
  const result = load(
    project,
    `Object.defineProperties(process, { platform: { value: 'aix' }, arch: { value: 'ppc64' } })`,
  )
  t.like(result, { code: 'ERR_ADDON_NOT_LOADED', cause: 'MODULE_NOT_FOUND' })
  t.regex(result.message, /for aix-ppc64.*npm run build/s)
})

test("an addon that will not load keeps the system's own reason", (t) => {
  const project = projectWith(t, [])
  spoil(project, own)
  const result = load(project)
  t.like(result, { code: 'ERR_ADDON_NOT_LOADED', cause: 'ERR_DLOPEN_FAILED' })
  t.true(result.message.includes(result.reason))
})

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission'

test('the permission that is missing is named, and no rebuild is advised', (t) => {
  const project = projectWith(t, [join(root, 'native', own)])
  const loadWith = (...flags) => load(project, '', [PERMISSION, '--no-warnings', ...flags])
  t.deepEqual(loadWith('--allow-fs-read=*', '--allow-addons'), { loaded: 'function' })
  const result = loadWith('--allow-fs-read=*')
  t.like(result, { code: 'ERR_ADDON_NOT_LOADED', cause: 'ERR_DLOPEN_DISABLED' })
  t.regex(result.message, /--allow-addons/)
  t.notRegex(result.message, /npm run build/)
})

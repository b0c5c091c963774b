import { join } from 'node:path'
import { useLab } from '../lab/index.mjs'
import { modules, runNode } from './support.mjs'

const { test, lab } = useLab()
const BOTH = ['node.jest.cjs', 'jsdom.jest.cjs']

/** Resolves to the titles of the handles that jest found open, having checked that every file passed. */
async function jest(t, name, files, flags) {
  const args = [join(modules, name, 'bin', 'jest.js'), '--config=jest.config.cjs', '--json', ...flags, ...files]
  const { stdout, stderr } = await runNode(t, lab, args)
  t.like(JSON.parse(stdout), { success: true, numPassedTestSuites: files.length, numPendingTests: 0 })
  t.notRegex(stderr, /did not exit|failed to exit|torn down/)
  const report = stderr.split('potentially keeping Jest from exiting')[1] ?? ''
  return [...report.matchAll(/● +(.*)/g)].map(([, title]) => title)
}

test('in band, in the node and jsdom environments, no handle is left open', async (t) => {
  t.deepEqual(await jest(t, 'jest', BOTH, ['--runInBand', '--detectOpenHandles']), [])
})

test('jest 29 finds no open handle either', async (t) => {
  t.deepEqual(await jest(t, 'jest-29', ['node.jest.cjs'], ['--detectOpenHandles']), [])
})

test('a connection that is left open is reported', async (t) => {
  t.deepEqual(await jest(t, 'jest', ['left-open.jest.cjs'], ['--detectOpenHandles', '--forceExit']), ['inetcast'])
})

test("a file's context is not kept once its sockets have closed", (t) =>
  jest(t, 'jest', ['once.jest.cjs'], ['--detectLeaks']))

// Without a memory limit, jest runs files that it knows to be quick in band.
const WORKERS = ['--maxWorkers=2', '--workerIdleMemoryLimit=2GB']
test('in worker processes', (t) => jest(t, 'jest', BOTH, WORKERS))
test('in worker threads', (t) => jest(t, 'jest', BOTH, [...WORKERS, '--workerThreads']))

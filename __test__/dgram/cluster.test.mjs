// What becomes of a cluster worker's sockets when it disconnects.
import { spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import test from 'ava'
import { finished } from '../lab/host.mjs'

const program = fileURLToPath(new URL('cluster.cjs', import.meta.url))
// Node cannot share a UDP socket between workers on Windows.
const BOTH = process.platform === 'win32' ? ['inetcast/dgram'] : ['node:dgram', 'inetcast/dgram']

async function check(t, modules, scenario, stdout) {
  for (const name of modules) {
    t.like(await finished(spawn(process.execPath, [program, name, scenario])), { code: 0, stdout, stderr: '' }, name)
  }
}

test('they close when the primary disconnects it, and it exits', (t) =>
  check(t, BOTH, 'primary', '0 left open\nexit 0\n'))

test('they close when it disconnects itself', (t) => check(t, BOTH, 'worker', '0 left open\nexit 0\n'))

test('one that is bound afterwards does not keep it alive', (t) => check(t, BOTH, 'late', 'exit 0\n'))

test('exclusive ones stay open', (t) => check(t, BOTH, 'exclusive', '0 closed before\n0 left open\nexit 0\n'))

test("a 'disconnect' listener may close them itself", (t) =>
  check(t, ['inetcast/dgram'], 'closes itself', '0 closed before\n0 left open\nexit 0\n'))

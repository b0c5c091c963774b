import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { addonFile, hostTarget } from '../../scripts/targets.mjs'
import { useLab } from '../lab/index.mjs'
import { root } from '../support.mjs'
import { ON_LINUX, ON_LOOPBACK, takeTour } from './guide.mjs'

const { test, lab } = useLab({ needs: ['cc', 'strace'] })
const addon = join(root, 'native', addonFile(hostTarget()))

/** The tour, and which of the calls that tell the paths apart it made. */
async function traced(t, portable) {
  const calls = ['recvmmsg', 'sendmmsg', 'epoll_wait']
  const command = [
    'strace',
    '-f',
    '--seccomp-bpf',
    '-o',
    '/run/calls',
    `--trace=?${calls.join(',?')}`,
    process.execPath,
  ]
  const seen = await takeTour(t, lab, { addon, command, env: { INETCAST_PORTABLE: portable } })
  const trace = readFileSync('/run/calls', 'utf8')
  return { seen, calls: calls.filter((name) => trace.includes(` ${name}(`)) }
}

test('Linux takes its own paths by default', async (t) => {
  // Node and the portable poller use epoll_pwait, as everybody must on arm64.
  const calls = ['recvmmsg', 'sendmmsg', ...(process.arch === 'x64' ? ['epoll_wait'] : [])]
  t.deepEqual(await traced(t, ''), { seen: ON_LINUX, calls })
})

test('INETCAST_PORTABLE=1 gets the same results one datagram at a time, with the portable poller', async (t) => {
  const capabilities = ['kernelDrops', 'kernelTimestamps', 'packetInfo', 'extendedMemberships']
  t.deepEqual(await traced(t, '1'), { seen: { ...ON_LINUX, capabilities }, calls: [] })
})

test('without the optional socket features everything works, and kernel drops are unknown', async (t) => {
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    '-o',
    '/run/old-kernel.so',
    fileURLToPath(new URL('old-kernel.c', import.meta.url)),
  ])
  const env = { LD_PRELOAD: '/run/old-kernel.so', INETCAST_PORTABLE: '' }
  t.like(await takeTour(t, lab, { addon, command: [process.execPath], env }), {
    ...ON_LINUX,
    capabilities: ['batchedIo', 'packetInfo'],
    echo: { ...ON_LINUX.echo, kernelDrops: 'NaN' },
  })
})

const onLoopback = (t, env) => {
  lab.receiver.sh('ip -6 route replace local ff35::/16 dev lo table local')
  return takeTour(t, lab, { addon, command: [process.execPath], env, tour: 'loopback-tour.mjs' })
}

test('the tour of loopback sees on Linux what a sandbox is compared with', async (t) => {
  t.deepEqual(await onLoopback(t, { INETCAST_PORTABLE: '' }), ON_LOOPBACK)
})

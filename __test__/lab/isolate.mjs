// Starts programs inside namespaces of their own, where the test network is built.
import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

/** Stands in for `node`. */
export const enter = fileURLToPath(new URL('enter.sh', import.meta.url))

process.env.INETCAST_LAB_NODE ??= process.execPath

/** Why the test network cannot be made here, or undefined if it can. */
export function obstacle() {
  if (process.platform !== 'linux') return `it needs Linux, and this is ${process.platform}`
  const trial = 'ip link add type veth && ip link add type bridge && ip netns add trial && nsenter -V'
  const result = spawnSync(enter, ['-c', trial], { env: { ...process.env, INETCAST_LAB_NODE: 'sh' }, encoding: 'utf8' })
  if (result.status === 0) return undefined
  return `it needs user namespaces, iproute2 and util-linux: ${result.error?.message ?? result.stderr.trim()}`
}

/** An ava configuration under which each test file is the receiver of a network of its own. */
export function isolated(config) {
  const reason = obstacle()
  // ava forks its workers with whatever this names.
  if (reason === undefined) process.execPath = enter
  return {
    workerThreads: false,
    concurrency: 2,
    timeout: '2m',
    environmentVariables: reason === undefined ? {} : { INETCAST_LAB_OBSTACLE: reason },
    ...config,
  }
}

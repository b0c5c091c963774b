// Tells from outside the library whether a socket is lent to JavaScript. It does not load inetcast.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs'

export const canBorrow = () =>
  process.platform === 'linux' &&
  process.env.INETCAST_PORTABLE !== '1' &&
  Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')) >= 4 << 20

function orEmpty(read, path) {
  try {
    return read(path, 'utf8')
  } catch {
    return ''
  }
}

/** Whether this process has a socket on `port` that no epoll instance watches. */
export function isLent(port) {
  const rows = readFileSync('/proc/net/udp', 'utf8').split('\n').slice(1, -1)
  const fields = rows.map((row) => row.trim().split(/[\s:]+/))
  const inodes = fields.filter((row) => Number.parseInt(row[2], 16) === port).map((row) => `socket:[${row[13]}]`)
  const descriptors = readdirSync('/proc/self/fd').map((fd) => [fd, orEmpty(readlinkSync, `/proc/self/fd/${fd}`)])
  const watched = descriptors
    .filter(([, target]) => target.includes('eventpoll'))
    .map(([fd]) => orEmpty(readFileSync, `/proc/self/fdinfo/${fd}`))
    .join()
  return descriptors.some(([fd, target]) => inodes.includes(target) && !new RegExp(`tfd: +${fd} `).test(watched))
}

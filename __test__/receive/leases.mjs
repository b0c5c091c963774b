// Tells from outside the library whether a socket is leased to JavaScript. It does not load inetcast.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs'

export const canLease = () =>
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

/** This process's sockets on `port`, and its epoll instances. */
function descriptorsFor(port) {
  const rows = readFileSync('/proc/net/udp', 'utf8').split('\n').slice(1, -1)
  const fields = rows.map((row) => row.trim().split(/[\s:]+/))
  const inodes = fields.filter((row) => Number.parseInt(row[2], 16) === port).map((row) => `socket:[${row[13]}]`)
  const all = readdirSync('/proc/self/fd').map((fd) => [fd, orEmpty(readlinkSync, `/proc/self/fd/${fd}`)])
  const those = (isWanted) => all.filter(([, target]) => isWanted(target)).map(([fd]) => fd)
  return { sockets: those((target) => inodes.includes(target)), polls: those((target) => target.includes('eventpoll')) }
}

const watchedBy = (polls) => polls.map((fd) => orEmpty(readFileSync, `/proc/self/fdinfo/${fd}`)).join()
let lastPolls = []

/** Whether this process has a socket on `port` that no epoll instance watches. */
export function isLeased(port) {
  // First, since finding the descriptors may take longer than a lease lasts.
  const early = watchedBy(lastPolls)
  const { sockets, polls } = descriptorsFor(port)
  const watched = String(polls) === String(lastPolls) ? early : watchedBy(polls)
  lastPolls = polls
  return sockets.some((fd) => !new RegExp(`tfd: +${fd} `).test(watched))
}

// Tells from outside the library whether a socket is polled inline. It does not load inetcast.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs'

/** Under CI=true, a host whose buffers are too small is an error, since the tests would otherwise skip unseen. */
export function canPollInline() {
  if (process.platform !== 'linux' || process.env.INETCAST_PORTABLE === '1') return false
  if (Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')) >= 4 << 20) return true
  const reason = 'The tests of inline polling need a net.core.rmem_max of 4194304 or more'
  if (process.env.CI === 'true') throw new Error(reason)
  console.warn(`SKIPPING: ${reason}`)
  return false
}

function orEmpty(read, path) {
  try {
    return read(path, 'utf8')
  } catch {
    return ''
  }
}

/** This process's sockets on `port`, and its epoll instances. */
function descriptorsFor(port) {
  const rows = ['udp', 'udp6'].flatMap((table) => orEmpty(readFileSync, `/proc/net/${table}`).split('\n').slice(1, -1))
  const fields = rows.map((row) => row.trim().split(/[\s:]+/))
  const inodes = fields.filter((row) => Number.parseInt(row[2], 16) === port).map((row) => `socket:[${row[13]}]`)
  const all = readdirSync('/proc/self/fd').map((fd) => [fd, orEmpty(readlinkSync, `/proc/self/fd/${fd}`)])
  const those = (isWanted) => all.filter(([, target]) => isWanted(target)).map(([fd]) => fd)
  return { sockets: those((target) => inodes.includes(target)), polls: those((target) => target.includes('eventpoll')) }
}

const watchedBy = (polls) => polls.map((fd) => orEmpty(readFileSync, `/proc/self/fdinfo/${fd}`)).join()
let lastPolls = []

/** Whether a socket on `port` is polled in timed mode, in which no epoll instance watches it. */
export function isTimed(port) {
  // First, since finding the descriptors may take longer than that mode lasts.
  const early = watchedBy(lastPolls)
  const { sockets, polls } = descriptorsFor(port)
  const watched = String(polls) === String(lastPolls) ? early : watchedBy(polls)
  lastPolls = polls
  return sockets.some((fd) => !new RegExp(`tfd: +${fd} `).test(watched))
}

/** Whether one is polled in watched mode, in which an epoll instance watches it edge-triggered. */
export function isWatched(port) {
  const { sockets, polls } = descriptorsFor(port)
  const watched = watchedBy(polls)
  return sockets.some((fd) => new RegExp(`tfd: +${fd} events: +8000....`).test(watched))
}

// Bun's udpSocket. It has no option for the kernel's buffer and its hrtime starts at zero, so libc supplies both.
import { dlopen } from 'bun:ffi'
import { clock, feed, number, say, setting, take } from './feed.mjs'

const [SOL_SOCKET, SO_RCVBUF, CLOCK_MONOTONIC] = [1, 8, 1]
const { symbols: libc } = dlopen('libc.so.6', {
  setsockopt: { args: ['int', 'int', 'int', 'ptr', 'u32'], returns: 'int' },
  clock_gettime: { args: ['int', 'ptr'], returns: 'int' },
})

// Each estimate falls short by the time between its two readings, so the greatest is the best.
const time = new BigInt64Array(2)
for (let tries = 0; tries < 1000; tries++) {
  libc.clock_gettime(CLOCK_MONOTONIC, time)
  const own = process.hrtime.bigint()
  clock.origin = Math.max(clock.origin, Number(time[0] * 1_000_000_000n + time[1] - own))
}

const socket = await Bun.udpSocket({
  hostname: '0.0.0.0',
  port: number('PORT'),
  socket: { data: (_socket, data) => take(data, 0) },
})
libc.setsockopt(socket.fd, SOL_SOCKET, SO_RCVBUF, Int32Array.of(number('BUFFER')), 4)
socket.addSourceSpecificMembership(feed.source, feed.group[0], setting('LOCAL'))
say({ ready: true })

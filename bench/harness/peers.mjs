// The programs under measurement. `build` returns the command that starts one, or throws the reason why it cannot.
import { compileC, inetcast, script } from './toolchains.mjs'

const PAUSED = { pause: 250 }

export const peers = {
  dgram: { label: 'node:dgram', build: () => script('dgram.mjs', 'node:dgram') },
  batch: { label: "inetcast 'batch'", build: () => inetcast('batch.mjs') },
  message: { label: "inetcast 'message'", build: () => inetcast('message.mjs') },
  floor: { label: 'C recvmmsg', build: () => compileC('peers/recvmmsg.c') },
  'floor-paused': { label: 'C recvmmsg, 250 µs pauses', build: () => compileC('peers/recvmmsg.c'), settings: PAUSED },
  uring: { label: 'C io_uring', build: () => compileC('peers/uring.c') },
  'uring-paused': { label: 'C io_uring, 250 µs pauses', build: () => compileC('peers/uring.c'), settings: PAUSED },
}

// The programs under measurement. `build` returns `{ command, version }`, or throws the reason why it cannot.
// `settings` take the place of the case's, and `warmUp` is in seconds.
import { bun, compileC, go, inetcast, java, node, uring } from './toolchains.mjs'

const peer = (label, build, rest) => ({ label, build, ...rest })
const floor = () => compileC('peers/recvmmsg.c')
const PAUSED = { settings: { pause: 250 } }
const PLAIN = { settings: { details: 0 } }
const JVM = { warmUp: 3 }

export const peers = {
  dgram: peer('node:dgram', () => node('dgram.mjs', 'node:dgram')),
  batch: peer("inetcast 'batch'", () => inetcast('batch.mjs')),
  message: peer("inetcast 'message'", () => inetcast('message.mjs')),
  dropin: peer('inetcast/dgram', () => inetcast('dgram.mjs', 'inetcast/dgram')),
  pooled: peer('inetcast/dgram, pooled', () => inetcast('dgram.mjs', 'inetcast/dgram', 'pooled')),
  threaded: peer("inetcast 'batch', on the I/O thread only", () => inetcast('batch.mjs', '{"threads":1}')),
  offload: peer("inetcast 'batch', receiveOffload", () => inetcast('batch.mjs', '{"receiveOffload":true}')),
  groups: peer("inetcast 'batch', 1,000 groups", () => inetcast('batch.mjs'), { settings: { groups: 1000 } }),
  blocking: peer('inetcast readSync', () => inetcast('blocking.mjs', 'readSync')),
  'blocking-batch': peer('inetcast readBatchSync', () => inetcast('blocking.mjs', 'readBatchSync')),

  floor: peer('C recvmmsg', floor),
  'floor-paused': peer('C recvmmsg, 250 µs pauses', floor, PAUSED),
  'floor-plain': peer('C recvmmsg, payload and sender', floor, PLAIN),
  uring: peer('C io_uring', uring),
  'uring-paused': peer('C io_uring, 250 µs pauses', uring, PAUSED),

  jdk: peer('JDK DatagramChannel', () => java('Jdk'), JVM),
  netty: peer('Netty epoll', () => java('Netty', 'netty-common'), JVM),
  grizzly: peer('Grizzly', () => java('Grizzly', 'grizzly-framework'), JVM),
  bun: peer('Bun udpSocket', bun),
  go: peer('Go ipv4.ReadBatch', go, PLAIN),
  'go-details': peer('Go, destination and timestamp', go),

  send: peer('node:dgram send', () => node('writer.mjs', 'node:dgram', 'send')),
  'send-floor': peer('C UDP_SEGMENT', () => compileC('peers/send.c')),
  'send-flood': peer('node:dgram send, never waiting', () => node('writer.mjs', 'node:dgram', 'flood')),
  write: peer('inetcast write', () => inetcast('writer.mjs', 'inetcast', 'write')),
  'write-batch': peer('inetcast writeBatch', () => inetcast('writer.mjs', 'inetcast', 'writeBatch')),
  'write-flood': peer('inetcast write, never waiting', () => inetcast('writer.mjs', 'inetcast', 'flood')),
  'write-polite': peer('inetcast write, with notifyCanWrite', () => inetcast('writer.mjs', 'inetcast', 'polite')),
}

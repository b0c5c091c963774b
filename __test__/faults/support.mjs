// What the scenarios share. It does not load inetcast, since one of them must not.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import dgram from 'node:dgram'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { PATH } from '../ring/path.mjs'
import { until } from '../support.mjs'

export const FEED = { group: '232.1.1.1', port: 5000, interface: 'eth0', source: '10.1.0.2', ...PATH }
/** On the receiver's first net, where nobody has it. */
export const NOBODY = '10.1.0.99'
/** From this rate on the feed has no gaps, so that a socket is polled inline. */
export const EVEN_FROM = 20_000

/** The datagram with this number. Its size and every byte follow from the number. */
export function stamped(number) {
  const data = Buffer.allocUnsafe(number % 101 === 0 ? 1316 : 16 + ((number >> 4) % 200)).fill(number % 251)
  data.writeUInt32LE(number)
  return data
}

/** Returns a function that checks each payload: whole, and later than the one before. It has a `count`. */
export function sequence() {
  let last = -1
  const check = (data) => {
    const number = data.readUInt32LE(0)
    if (number <= last) assert.fail(`datagram ${number} came after ${last}`)
    if (!data.equals(stamped(number))) assert.fail(`datagram ${number} is damaged`)
    last = number
    check.count++
  }
  return Object.assign(check, { count: 0 })
}

/** Resolves when `check` has seen another datagram. */
export function flowing(check) {
  const before = check.count
  return until(() => check.count > before)
}

/** Starts the feed on sender1, to `FEED`'s group and port. Starting it takes descriptors, so do that first. */
export async function startFeed(rate = 2000, link = 'eth0') {
  const program = fileURLToPath(new URL('feeder.mjs', import.meta.url))
  const args = ['--net=/run/netns/sender1', process.execPath, program, rate, link]
  const child = spawn('nsenter', args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const answer = async () => (await once(child, 'message'))[0]
  await answer()
  return {
    send(group, count) {
      child.send({ group, count })
      return answer()
    },
    /** Resolves to the sender's counters. */
    async stop() {
      child.send({})
      const stats = await answer()
      child.disconnect()
      return stats
    },
  }
}

/** A name server that hears queries and answers none. Lookups give up after a second. */
export async function silentDns() {
  const socket = dgram.createSocket('udp4').bind(53, '127.0.0.1').unref()
  await once(socket, 'listening')
  return socket
}

/** The ids of the threads whose names start with `prefix`. */
export function threads(prefix = '') {
  return readdirSync('/proc/self/task').filter((id) => {
    try {
      return readFileSync(`/proc/self/task/${id}/comm`, 'utf8').startsWith(prefix)
    } catch {
      return false
    }
  })
}

/** Returns a function that waits until threads and descriptors are back to where they are now. */
export function baseline(prefix = '') {
  const usage = () => ({ threads: threads(prefix).length, descriptors: readdirSync('/proc/self/fd').length })
  const before = usage()
  return async (meanwhile = () => {}) => {
    const isBack = () => {
      meanwhile()
      return JSON.stringify(usage()) === JSON.stringify(before)
    }
    await until(isBack).catch(() => assert.deepEqual(usage(), before))
    return `back at ${before.threads} threads and ${before.descriptors} descriptors`
  }
}

/** The error that `call` throws or rejects with, or undefined. */
export async function failureOf(call) {
  try {
    await call()
  } catch (error) {
    return error
  }
}

/** Whether `promise` settles, either way. The limit only keeps a failure from hanging. */
export function settles(promise) {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, 20_000, false)
    failureOf(() => promise).then(() => {
      clearTimeout(timer)
      resolve(true)
    })
  })
}

/** Collects uncaught exceptions and rejections. Once `work` has ended they are fatal again. */
export async function catchingUncaught(work) {
  const uncaught = []
  const note = (error) => uncaught.push(error)
  process.on('uncaughtException', note)
  try {
    return await work(uncaught)
  } finally {
    process.off('uncaughtException', note)
  }
}

export function block(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds)
}

export const ignore = () => {}

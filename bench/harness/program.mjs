// A running peer, seen from outside: what it says, and what it costs.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { output } from './toolchains.mjs'

const PATIENCE = 30_000

export class Program {
  #child
  #messages = []
  #ended
  #failure
  #notify = () => {}

  /** Resolves when the child process has said that it is ready. */
  static async start(child) {
    const program = new Program(child)
    await program
      .expect((message) => message.ready)
      .catch((error) => {
        program.close()
        throw error
      })
    return program
  }

  constructor(child) {
    this.#child = child
    this.pid = child.pid
    let complaints = ''
    child.stdin.on('error', () => {})
    child.stderr.on('data', (text) => {
      complaints = `${complaints}${text}`.slice(-4000)
    })
    createInterface(child.stdout).on('line', (line) => {
      if (line.startsWith('{')) this.#messages.push(JSON.parse(line))
      this.#notify()
    })
    this.#ended = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        this.#failure = new Error(`ended with ${signal ?? code}\n${complaints.trim()}`)
        this.#notify()
        resolve()
      })
    })
  }

  /** Resolves to the next message that passes `test`, or to undefined after `limit` milliseconds. */
  async next(test, limit) {
    for (const end = performance.now() + limit; ; ) {
      while (this.#messages.length > 0) {
        const message = this.#messages.shift()
        if (test(message)) return message
      }
      if (this.#failure) throw this.#failure
      if (performance.now() >= end) return undefined
      await new Promise((resolve) => {
        this.#notify = resolve
        sleep(end - performance.now(), undefined, { ref: false }).then(resolve)
      })
    }
  }

  async expect(test, limit = PATIENCE) {
    const message = await this.next(test, limit)
    if (message === undefined) throw new Error(`gave no answer in ${limit} ms`)
    return message
  }

  /** Sends a request to a program that reads them, and resolves to its answer. */
  ask(request) {
    this.#child.stdin.write(`${JSON.stringify(request)}\n`)
    return this.expect(() => true, PATIENCE + (request.milliseconds ?? 0))
  }

  /** Nanoseconds of CPU used so far, by all threads, in user space and in the kernel. */
  cpu() {
    if (this.#failure) throw this.#failure
    return Number(execFileSync(join(output, 'cpu'), [String(this.pid)]))
  }

  /** Resident memory in MiB, and the number of threads. */
  footprint() {
    const status = readFileSync(`/proc/${this.pid}/status`, 'utf8')
    const field = (name) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1])
    return { resident: field('VmRSS') / 1024, threads: field('Threads') }
  }

  signal(name) {
    this.#child.kill(name)
  }

  close() {
    this.signal('SIGKILL')
    return this.#ended
  }
}

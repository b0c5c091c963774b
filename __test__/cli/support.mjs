// Runs the command, and other programs, as a user would.
import { spawn } from 'node:child_process'
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { finished } from '../lab/host.mjs'
import { root, until } from '../support.mjs'

export const main = join(root, 'dist/cli/main.js')

/** Anything but printable ASCII and the end of a line. */
export const UNPRINTABLE = /[^\n -~]/

const split = (args) => (typeof args === 'string' ? args.split(' ') : args)

/** Runs the command on this host to its end. `args` is an array, or words with a space between. */
export function inetcast(args, { input, ...options } = {}) {
  return finished(spawn(process.execPath, [main, ...split(args)], { timeout: 100_000, ...options }), input)
}

/** The records of the complete lines of JSON in `text`, or only those of one type. */
export function records(text, type) {
  const all = text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))
  return type === undefined ? all : all.filter((record) => record.type === type)
}

/** A program that is running, and what it has printed so far. */
export class Running {
  stderr = ''
  #chunks = []
  #result

  /** With `stalled`, nothing reads its standard output until `resume`. */
  constructor(child, { stalled = false } = {}) {
    this.child = child
    child.stdin.on('error', () => {})
    child.stdout.on('data', (chunk) => this.#chunks.push(chunk))
    if (stalled) child.stdout.pause()
    child.stderr.setEncoding('utf8').on('data', (text) => {
      this.stderr += text
    })
    this.ended = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        this.#result = { code, signal, stdout: this.stdout, stderr: this.stderr, bytes: this.bytes }
        resolve(this.#result)
      })
    })
  }

  get bytes() {
    return Buffer.concat(this.#chunks)
  }

  get stdout() {
    return this.bytes.toString()
  }

  resume() {
    this.child.stdout.resume()
  }

  /** Waits until either stream matches. */
  async prints(pattern) {
    await until(() => {
      if (pattern.test(this.stderr) || pattern.test(this.stdout)) return true
      if (this.#result) throw new Error(`It ended without printing ${pattern}: ${this.stdout}${this.stderr}`)
      return false
    })
    return this
  }

  interrupt() {
    this.child.kill('SIGINT')
    return this.ended
  }
}

/** Starts a Node program of the repository on a host of the lab. */
export function start(host, program, args, options) {
  return new Running(host.spawn(process.execPath, [program, ...split(args)]), options)
}

/** Starts `inetcast listen`, and resolves when it has joined. */
export function listen(lab, args, options) {
  return start(lab.receiver, main, ['listen', ...split(args)], options).prints(/listening/)
}

/** Starts one of the examples, and resolves when it has joined. */
export function example(lab, name, args) {
  return start(lab.receiver, join(root, 'examples', name), args).prints(/listening/)
}

/** Runs `inetcast send` on `host` to its end, which must be a good one. */
export async function send(host, args, input) {
  const result = await host.exec(process.execPath, [main, 'send', ...split(args)], { input })
  if (result.code !== 0) throw new Error(`send ended with ${result.code}: ${result.stderr}`)
  return result
}

/** Options for a shell in a scratch directory, in which `inetcast` is a command. */
export function shell(t) {
  const cwd = mkdtempSync(join(tmpdir(), 'inetcast-'))
  t.teardown(() => rmSync(cwd, { recursive: true }))
  writeFileSync(join(cwd, 'inetcast'), `#!/bin/sh\nexec '${process.execPath}' '${main}' "$@"\n`)
  chmodSync(join(cwd, 'inetcast'), 0o755)
  return { cwd, env: { ...process.env, PATH: `${cwd}:${process.env.PATH}` } }
}

/** The numbers of the datagrams that `send --generate` made, from their payloads end to end. */
export function numbersIn(bytes, size) {
  return Array.from({ length: bytes.length / size }, (_, n) =>
    Number(bytes.toString('latin1', n * size, n * size + 16)),
  )
}

/** 0, 1, and so on. */
export const range = (length) => Array.from({ length }, (_, index) => index)

// One host of the test network: a network namespace in which to run commands and functions.
import { execFileSync, spawn } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const agent = fileURLToPath(new URL('agent.mjs', import.meta.url))
const children = new Set()

/** Ends every process that a host has started. */
export function stopAll() {
  for (const child of children) child.kill('SIGKILL')
}
process.on('exit', stopAll)

export class Host {
  #prefix
  #agent
  #calls = new Map()
  #lastCall = 0

  /** Makes a namespace called `name`, or with no name stands for the one this process is in. */
  constructor(name) {
    if (process.env.INETCAST_LAB !== '1') throw new Error('Hosts are made only inside __test__/lab/enter.sh')
    this.name = name ?? 'receiver'
    this.#prefix = name === undefined ? [] : ['nsenter', `--net=/run/netns/${name}`]
    if (name === undefined) execFileSync('ip', ['netns', 'attach', this.name, String(process.pid)])
    else execFileSync('ip', ['netns', 'add', name])
    this.sh(`ip link set lo up
      for each in all default; do
        echo 0 > /proc/sys/net/ipv6/conf/$each/accept_dad
        echo 0 > /proc/sys/net/ipv4/conf/$each/rp_filter
      done`)
  }

  /** Runs a shell script to its end, and returns what it printed. Throws if any line fails. */
  sh(script) {
    const [command, ...args] = [...this.#prefix, 'sh', '-ec', script]
    return execFileSync(command, args, { encoding: 'utf8', timeout: 60_000, maxBuffer: 1 << 26, stdio: 'pipe' })
  }

  /** Sets a sysctl of this namespace, given as a path under /proc/sys/net. */
  sysctl(path, value) {
    this.sh(`echo '${value}' > /proc/sys/net/${path}`)
  }

  /** As `child_process.spawn`. The process is killed when the tests end. */
  spawn(program, programArgs = [], options = {}) {
    const [command, ...args] = [...this.#prefix, program, ...programArgs]
    const child = spawn(command, args, options)
    children.add(child)
    child.on('exit', () => children.delete(child))
    return child
  }

  /** Runs a program to its end without blocking, and resolves to `{ code, signal, stdout, stderr }`. */
  exec(program, args = [], { input, ...options } = {}) {
    return finished(this.spawn(program, args, { timeout: 100_000, killSignal: 'SIGKILL', ...options }), input)
  }

  /**
   * Calls `fn({ require, state }, ...args)` in a Node process on this host. `fn` travels as text, so it sees none of
   * the caller's variables; `state` lasts from call to call, and `require('inetcast')` works.
   */
  run(fn, ...args) {
    this.#agent ??= this.#startAgent()
    const id = ++this.#lastCall
    this.#agent.send({ id, source: String(fn), args })
    return new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject }))
  }

  /**
   * Sends UDP with node:dgram, in order, and resolves when the kernel has taken it all. `to`, `port` and `payloads`
   * are needed; `via` names the link (default eth0), and `from` the source address.
   */
  send({ via = 'eth0', ...options }) {
    return this.run(sendDatagrams, { via, ...options })
  }

  #startAgent() {
    const stdio = ['ignore', 'inherit', 'inherit', 'ipc']
    const child = this.spawn(process.execPath, [agent], { stdio, serialization: 'advanced' })
    child.on('message', ({ id, value, error }) => {
      const call = this.#calls.get(id)
      this.#calls.delete(id)
      if (error) call.reject(Object.assign(new Error(), error))
      else call.resolve(value)
    })
    child.on('exit', (code, signal) => {
      for (const call of this.#calls.values()) call.reject(new Error(`${this.name} ended: ${signal ?? code}`))
    })
    return child
  }
}

/** Feeds `input` to a child, and resolves to `{ code, signal, stdout, stderr }` when it has ended. */
export function finished(child, input) {
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  child.stdin.on('error', () => {}).end(input)
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...output }))
  })
}

async function sendDatagrams({ require }, { to, port, payloads, via, from, ttl = 8 }) {
  const family = to.includes(':') ? 6 : 4
  const socket = require('node:dgram').createSocket(`udp${family}`)
  try {
    await require('node:events').once(socket.bind(0, from), 'listening')
    const own = () => require('node:os').networkInterfaces()[via][0].address
    socket.setMulticastInterface(family === 6 ? `::%${via}` : own())
    socket.setMulticastTTL(ttl)
    socket.setBroadcast(true)
    for (const payload of payloads) {
      await new Promise((resolve, reject) =>
        socket.send(payload, port, to, (error) => (error ? reject(error) : resolve())),
      )
    }
    return socket.address().port
  } finally {
    socket.close()
  }
}

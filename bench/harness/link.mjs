// The benchmark's network: two hosts joined by one veth pair, each with a core of its own.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Host } from '../../__test__/lab/host.mjs'
import { output } from './toolchains.mjs'

/** The settings that every program gets unless its case says otherwise. They are described in ../README.md. */
const DEFAULTS = {
  group: '232.1.0.0',
  groups: 1,
  connections: 1,
  source: '10.1.0.2',
  local: '10.1.0.1',
  interface: 'eth0',
  buffer: 4 << 20,
  capped: 0,
  size: 64,
  spread: 0,
  rate: 0,
  burst: 1,
  timed: 0,
  stall: 0,
  pause: 0,
  details: 1,
}

export class Link {
  /** The host and core of the program under measurement. */
  near = { host: new Host('near') }
  /** The host and core of the load, and the core of this process. */
  far = { host: new Host() }

  #nextPort = 5000
  #wiring

  static async build() {
    const link = new Link()
    const { near, far } = link
    const cores = allowedCores()
    if (cores.length < 2)
      throw new Error('The benchmark needs two cores')
      // Cores that are numbered next to each other are seldom threads of the same one.
    ;[far.core, near.core] = cores.slice(-2)
    execFileSync('taskset', ['-apc', far.core, String(process.pid)])
    for (const { host } of [near, far]) host.sysctl('ipv6/conf/default/disable_ipv6', 1)
    return link
  }

  /**
   * Makes the veth pair, unless it is already as asked. With `split`, the sender's kernel splits segmented sends, so
   * that each datagram crosses as a frame. With `steered`, RPS also moves the receive softirq to the near core.
   */
  async wire({ steered = false, split = steered } = {}) {
    const { near, far } = this
    const wiring = `${split} ${steered}`
    if (wiring === this.#wiring) return
    // A user namespace may not write a queue's rps_cpus, but it has its own default for the queues that it makes.
    if (steered) near.host.sysctl('core/rps_default_mask', mask(near.core))
    if (this.#wiring) far.host.sh('ip link del eth0')
    far.host.sh(`ip link add eth0 ${split ? 'gso_max_segs 1' : ''} type veth peer name eth0 netns near
      ip addr add ${DEFAULTS.source}/24 dev eth0; ip link set eth0 up`)
    this.#wiring = wiring
    if (steered) near.host.sysctl('core/rps_default_mask', 0)
    near.host.sh(`ip addr add ${DEFAULTS.local}/24 dev eth0; ip link set eth0 up`)
    near.host.sh('ip route add 224.0.0.0/4 dev eth0')
    const up = () => [near, far].every(({ host }) => host.sh('ip link show eth0').includes('state UP'))
    for (let tries = 0; !up(); tries++) {
      if (tries === 200) throw new Error('The veth pair did not come up')
      await sleep(25)
    }
  }

  /**
   * Nanoseconds for which the near core has not been idle, from an arbitrary start. A tickless kernel times idleness
   * exactly, where it only samples the kinds of work, but prints it in steps of 10 ms.
   */
  busy() {
    const line = new RegExp(`^cpu${this.near.core} (.*)`, 'm').exec(readFileSync('/proc/stat', 'utf8'))[1]
    const [, , , idle, iowait] = line.split(' ').map(Number)
    return performance.now() * 1e6 - (idle + iowait) * 1e7
  }

  /** Why the link cannot be wired so, if it cannot. */
  obstacle({ steered } = {}) {
    if (!steered || this.near.host.sh('ls /proc/sys/net/core').includes('rps_default_mask')) return undefined
    return 'this kernel gives a network namespace no net.core.rps_default_mask'
  }

  /** Reserves `count` ports in a row, and returns the first. */
  takePorts(count) {
    if (this.#nextPort + count > 30_000) this.#nextPort = 5000
    this.#nextPort += count
    return this.#nextPort - count
  }

  /** Starts a program on the far side that reads what the near side sends to `port`, and seldom needs waking. */
  spawnSink(port) {
    const env = environment({ port, source: DEFAULTS.local, local: DEFAULTS.source, pause: 250 })
    return this.far.host.spawn(join(output, 'recvmmsg'), [], { env })
  }

  /** The nanoseconds that a cache line takes between the two cores and back. */
  distance() {
    return Number(execFileSync(join(output, 'distance'), [this.far.core, this.near.core]))
  }

  /** Starts a program on the near side. */
  spawn(command, settings) {
    return this.near.host.spawn('taskset', ['-c', this.near.core, ...command], { env: environment(settings) })
  }

  /** Runs the load generator to its end, and resolves to `{ sent, nanoseconds }`. */
  async send(settings) {
    const result = await this.far.host.exec(join(output, 'load'), [], { env: environment(settings) })
    if (result.code !== 0) throw new Error(`The load generator failed: ${result.stderr}`)
    return JSON.parse(result.stdout)
  }

  /** The receive buffer that the kernel granted the socket on `port`, in bytes, if there is such a socket. */
  receiveBuffer(port) {
    return Number(/\brb(\d+)/.exec(this.near.host.sh(`ss -uanm sport = :${port}`))?.[1]) || undefined
  }
}

/** The CPU mask of one core, as Linux reads it: hexadecimal words of 32 bits. */
const mask = (core) => [(2 ** (core % 32)).toString(16), ...Array(core >> 5).fill('00000000')].join(',')

function environment(settings) {
  const entries = Object.entries({ ...DEFAULTS, ...settings })
  return {
    ...process.env,
    ...Object.fromEntries(entries.map(([name, value]) => [`BENCH_${name.toUpperCase()}`, value])),
  }
}

function allowedCores() {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync('/proc/self/status', 'utf8'))
  return list.split(',').flatMap((range) => {
    const [from, to = from] = range.split('-').map(Number)
    return Array.from({ length: to - from + 1 }, (_, index) => String(from + index))
  })
}

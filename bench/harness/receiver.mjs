// Feeds one receiving peer, and works out what the traffic cost it.
import { setTimeout as sleep } from 'node:timers/promises'
import { Program } from './program.mjs'

/** As many datagrams as Linux takes in one send. */
export const FLAT_OUT = { rate: 0, burst: 128 }

export class Receiver {
  #link
  #settings
  #marker = 0
  #sent = 0
  #received = 0

  static async start(link, peer, settings) {
    const receiver = new Receiver()
    receiver.#link = link
    receiver.#settings = { ...settings, ...peer.settings }
    receiver.#settings.port = link.takePorts(receiver.#settings.connections ?? 1)
    receiver.program = await Program.start(link.spawn(peer.command, receiver.#settings))
    if (!peer.ring) receiver.buffer = link.receiveBuffer(receiver.#settings.port)
    return receiver
  }

  /** Several short runs, so that a compiler has seen markers too, and then the case's own traffic. */
  async warmUp(seconds) {
    const { rate } = this.#settings
    const brisk = rate > 0 && rate < 100_000 ? { rate: 100_000 } : {}
    for (const share of [0.1, 0.1, 0.5]) await this.feed(seconds * share, brisk)
    await this.feed(seconds * 0.3)
  }

  /**
   * Sends for `seconds`, calls `whenSent`, waits until the peer has read all that was not lost, and resolves to the
   * figures. `core` has meaning only on a steered link, and `lag` is the seconds that the peer took to catch up.
   */
  async feed(seconds, overrides = {}, whenSent = undefined) {
    const settings = { ...this.#settings, ...overrides }
    const before = this.program.cpu()
    const busyBefore = this.#link.busy()
    const milliseconds = Math.round(seconds * 1000)
    const { sent, nanoseconds } = await this.#link.send({ ...settings, first: this.#sent, milliseconds })
    const sentAt = performance.now()
    await whenSent?.()
    // The marker follows the traffic through one socket only.
    if (settings.connections > 1) await sleep(50)
    const report = await this.#report()
    const lag = (performance.now() - sentAt) / 1000
    const busy = this.#link.busy() - busyBefore
    const cpu = this.program.cpu() - before
    const received = report.received - this.#received
    this.#sent += sent
    this.#received = report.received
    if (received === 0 || received > sent) throw new Error(`received ${received} datagrams of ${sent}`)
    if (report.disordered > 0 && !(settings.connections > 1)) throw new Error('received datagrams out of order')
    return {
      cpu: cpu / received,
      core: busy / received,
      lag,
      offered: (sent / nanoseconds) * 1e9,
      delivered: (received / nanoseconds) * 1e9,
      lost: (100 * (sent - received)) / sent,
      p50: report.p50 / 1000,
      p99: report.p99 / 1000,
    }
  }

  /** A marker is lost like any datagram while the peer's buffer is full, so it is repeated. */
  async #report() {
    const first = --this.#marker
    for (let tries = 0; tries < 300; tries++) {
      await this.#link.send({ ...this.#settings, first, burst: 1, milliseconds: 0 })
      const report = await this.program.next(({ marker }) => marker === first, 50)
      if (report) return report
    }
    throw new Error('did not answer a marker')
  }
}

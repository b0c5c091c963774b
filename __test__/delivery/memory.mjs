// A source with no socket: a supplier over an array, and the least that a subclass of Source has to do.
import { LAYOUT } from '../../dist/datagram/page.js'
import { Delivery } from '../../dist/delivery/delivery.js'
import { Source } from '../../dist/delivery/source.js'
import { AsyncScope } from '../../dist/scheduler.js'

const LOOPBACK = Uint8Array.of(...Array(10).fill(0), 0xff, 0xff, 127, 0, 0, 1)

export class MemorySupplier {
  #waiting = []
  #listener
  #isDue = false
  #ending
  received = 0
  receivedBytes = 0

  get waitingBytes() {
    return this.#waiting.reduce((sum, payload) => sum + payload.length, 0)
  }

  push(payloads) {
    this.#waiting.push(...payloads)
    this.received += payloads.length
    for (const { length } of payloads) this.receivedBytes += length
    this.wake()
  }

  /** Ends after what waits, with `error` if there is one. */
  end(error) {
    this.#ending = { error }
    this.wake()
  }

  fill(page) {
    if (this.#waiting.length === 0 && this.#ending?.error) throw this.#ending.error
    const words = new Int32Array(page.records.buffer)
    let [count, offset] = [0, 0]
    for (const payload of this.#waiting) {
      const at = count * LAYOUT.words
      if (at === words.length || offset + payload.length > page.data.length) break
      page.data.set(payload, offset)
      words.fill(0, at, at + LAYOUT.words)
      words[at + LAYOUT.offset] = offset
      words[at + LAYOUT.size] = payload.length
      words[at + LAYOUT.ports] = 1000 | ((2000 + count) << 16)
      for (const field of [LAYOUT.source, LAYOUT.destination]) page.records.set(LOOPBACK, 4 * (at + field))
      offset += (payload.length + 7) & ~7
      count++
    }
    this.#waiting.splice(0, count)
    page.setLength(count)
    if (this.#waiting.length > 0 || this.#ending?.error) return 'more'
    return this.#ending ? 'end' : 'wait'
  }

  onReadable(listener) {
    this.#listener = listener
    if (this.#waiting.length > 0) this.wake()
  }

  wake() {
    if (this.#isDue) return
    this.#isDue = true
    setImmediate(() => {
      this.#isDue = false
      this.#listener?.()
    })
  }
}

export class MemorySource extends Source {
  #delivery
  #supplier

  constructor(supplier) {
    const delivery = new Delivery(supplier, new AsyncScope('MemorySource'))
    super(delivery)
    delivery.owner = { isReferenced: () => true, demandChanged() {}, ended: (error) => this.#end(error) }
    this.#delivery = delivery
    this.#supplier = supplier
  }

  #end(error) {
    this.terminate(error)
    if (error && this.listenerCount('error') > 0) this.emit('error', error)
  }

  terminate(cause) {
    if (!this.#delivery.isOpen) return
    this.#delivery.close(cause)
    setImmediate(() => this.emit('close'))
  }

  async close() {
    this.terminate()
  }

  stats() {
    const { delivered } = this.#delivery
    const { received, receivedBytes, waitingBytes } = this.#supplier
    return { delivered, backlog: received - delivered, backlogBytes: waitingBytes, receivedBytes }
  }
}

/** Reads what `crates/binding/src/packer.rs` writes. */

/** Calls `read` for each record in `packed`. */
export function unpack<T>(packed: Buffer, read: (from: Unpacker) => T): T[] {
  const from = new Unpacker(packed)
  const records: T[] = []
  while (!from.done) records.push(read(from))
  return records
}

/** Each call takes the next field. */
export class Unpacker {
  readonly #packed: Buffer
  #at = 0

  constructor(packed: Buffer) {
    this.#packed = packed
  }

  get done(): boolean {
    return this.#at >= this.#packed.length
  }

  byte(): number {
    return this.#packed[this.#at++]
  }

  number(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0
  }

  /** A copy, so that one address that is kept does not keep the whole list. Null if there are none. */
  bytes(): Uint8Array | null {
    const length = this.number()
    if (length === 0) return null
    const bytes = new Uint8Array(length)
    for (let index = 0; index < length; index++) bytes[index] = this.byte()
    return bytes
  }

  text(): string {
    const length = this.number()
    this.#at += length
    return length === 0 ? '' : this.#packed.toString('utf8', this.#at - length, this.#at)
  }

  /** A count, then that many records. */
  list<T>(read: (from: Unpacker) => T): T[] {
    const records: T[] = []
    for (let left = this.number(); left > 0; left--) records.push(read(this))
    return records
  }
}

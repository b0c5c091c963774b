/** Values that a program hangs on a connection. */

import { invalidType } from '../../errors.js'
import { checkFunction, checkString } from '../../validate.js'

/** A connection's attributes, by name. */
export class AttributeHolder {
  readonly #values = new Map<string, unknown>()

  /** The value, or undefined. */
  getAttribute(name: string): unknown {
    return this.#values.get(checkString(name, 'name'))
  }

  /** Sets the value. */
  setAttribute(name: string, value: unknown): void {
    this.#values.set(checkString(name, 'name'), value)
  }

  /** Removes the value, and returns it. */
  removeAttribute(name: string): unknown {
    const value = this.getAttribute(name)
    this.#values.delete(name)
    return value
  }

  /** The names that have a value. */
  getAttributeNames(): string[] {
    return [...this.#values.keys()]
  }

  /** Removes all. */
  clear(): void {
    this.#values.clear()
  }
}

/** Whatever has attributes, such as a connection. */
export interface AttributeStorage {
  /** Its attributes. */
  getAttributes(): AttributeHolder
}

/** A typed key to one attribute of any connection. */
export class Attribute<T> {
  /** Its name in the connection's `getAttributes()`. */
  readonly name: string
  readonly #initial: (() => T) | undefined

  /** `initial` makes a connection's value when it is first read. */
  constructor(name: string, initial?: () => T) {
    this.name = checkString(name, 'name')
    this.#initial = initial === undefined ? undefined : checkFunction(initial, 'initial')
  }

  /** The value on `storage`. */
  get(storage: AttributeStorage): T | undefined {
    if (this.#initial && !this.isSet(storage)) this.set(storage, this.#initial())
    return holderOf(storage).getAttribute(this.name) as T | undefined
  }

  /** Sets the value on `storage`. */
  set(storage: AttributeStorage, value: T): void {
    holderOf(storage).setAttribute(this.name, value)
  }

  /** Whether `storage` has a value other than undefined. */
  isSet(storage: AttributeStorage): boolean {
    return holderOf(storage).getAttribute(this.name) !== undefined
  }

  /** Removes the value from `storage`, and returns it. */
  remove(storage: AttributeStorage): T | undefined {
    return holderOf(storage).removeAttribute(this.name) as T | undefined
  }
}

function holderOf(storage: AttributeStorage): AttributeHolder {
  try {
    const holder = storage.getAttributes()
    if (holder instanceof AttributeHolder) return holder
  } catch {
    // It has no such method, or only the prototype of a connection.
  }
  throw invalidType('storage', 'a connection', storage)
}

/** Single calls to the system's resolver, each on a thread of its own. */

import { type Parts, scopeId } from '../host/zone.js'
import { binding, type NativeLookups } from '../native/binding.js'
import { Notifier } from '../native/dispatcher.js'
import { fromNative } from '../native/errors.js'
import { type Unpacker, unpack } from '../native/unpacker.js'
import { checkNetworkAccess } from '../permission.js'
import { microtask } from '../scheduler.js'

/** For `getaddrinfo`, where a family of 0 is both, or for `getnameinfo`. */
export type Question = { readonly name: string; readonly family: 0 | 4 | 6; readonly v4Mapped: boolean } | Parts

/** Has one of its members. `code` is the resolver's "no"; `error` means that it could not be asked. */
export interface Answer {
  readonly addresses?: readonly Parts[]
  readonly name?: string
  readonly code?: string
  readonly error?: Error
}

type Done = (answer: Answer) => void

const running = new Map<number, Done>()
let native: { notifier: Notifier; lookups: NativeLookups } | undefined
let lastId = 0
let waiting = 0

/** Calls `done` later, and just once. The call alone does not keep the process alive. */
export function ask(question: Question, done: Done): void {
  do lastId = (lastId % 0x3fffffff) + 1
  while (running.has(lastId))
  try {
    if ('name' in question) checkNetworkAccess('getaddrinfo', () => question.name)
    else checkNetworkAccess('getnameinfo')
    const { lookups } = open()
    if ('name' in question) lookups.forward(lastId, question.name, question.family, question.v4Mapped)
    else lookups.reverse(lastId, question.bytes, scopeId(question.zone))
    running.set(lastId, done)
  } catch (failure) {
    const error = fromNative(failure, 'cannot start a lookup', { EAGAIN: 'lower the concurrency of the resolver' })
    microtask(() => done({ error }))
  }
}

/** Counts those who wait for an answer. While there are any, the process stays alive. */
export function countWaiters(change: number): void {
  waiting += change
  native?.notifier.setReferenced(waiting > 0)
}

function open(): { lookups: NativeLookups } {
  if (native === undefined) {
    const notifier = new Notifier({ notify, fail }, true)
    native = { notifier, lookups: new binding.NativeLookups(notifier.signal) }
    countWaiters(0)
  }
  return native
}

function notify(): void {
  for (const [id, answer] of unpack(open().lookups.take(), (from) => [from.number(), readAnswer(from)] as const)) {
    const done = running.get(id)
    running.delete(id)
    done?.(answer)
  }
}

function fail(error: Error): void {
  const all = [...running.values()]
  running.clear()
  native?.notifier.close()
  native = undefined
  for (const done of all) done({ error })
}

function readAnswer(from: Unpacker): Answer {
  const kind = from.byte()
  if (kind === 0) return { addresses: from.list(readParts) }
  return kind === 1 ? { name: from.text() } : { code: from.text() }
}

function readParts(from: Unpacker): Parts {
  return { bytes: from.bytes() as Uint8Array, zone: from.number() || undefined }
}

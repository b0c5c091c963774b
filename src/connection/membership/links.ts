/** Finding the link that a name stands for now. */

import { onAbort, throwIfAborted } from '../../abort.js'
import type { CodedError } from '../../errors.js'
import { listInterfaces, rereadInterface } from '../../host/interfaces.js'
import { toInterface } from '../../interface/coerce.js'
import type { NetworkInterface } from '../../interface/index.js'
import { isInterface, recordOf } from '../../interface/network-interface.js'
import { observeInterfaces } from '../../interface/observe.js'
import { sameBytes } from '../../ip/bytes.js'
import { after, now } from '../../scheduler.js'

/** How often a wait looks for its links, in milliseconds, in case changes cannot be watched. */
const LOOK_EVERY = 1000
/** How long a run of joins may rely on one listing of the links, in milliseconds. */
const ANSWER_LIFETIME = 2

/** An alias has no traffic of its own. */
export function withoutAlias(netif: NetworkInterface): NetworkInterface {
  return netif.getParent() ?? netif
}

/** The link as it is now: a `NetworkInterface` may date from before its link was deleted and made again. */
export function currentLink(value: unknown, name: string): NetworkInterface {
  return withoutAlias(toInterface(isInterface(value) ? withoutAlias(value).getName() : value, name))
}

/** Whether the link is still there under its name. Costs the same however many links the host has. */
export function isCurrent(link: NetworkInterface): boolean {
  return rereadInterface(recordOf(link))?.name === link.getName()
}

let lastAnswer: { index: number; address: Uint8Array | undefined; expires: number } | undefined

/** An IPv4 address that names this link and no other, as `IP_ADD_SOURCE_MEMBERSHIP` needs. */
export function uniqueAddress(link: NetworkInterface): Uint8Array | undefined {
  const index = link.getIndex()
  if (lastAnswer?.index === index && now() < lastAnswer.expires) return lastAnswer.address
  const links = listInterfaces()
  const own = links.find((each) => each.index === index)?.addresses.find(({ bytes }) => bytes.length === 4)?.bytes
  const holders = links.filter(({ addresses }) => addresses.some(({ bytes }) => own && sameBytes(bytes, own)))
  lastAnswer = { index, address: holders.length === 1 ? own : undefined, expires: now() + ANSWER_LIFETIME }
  return lastAnswer.address
}

/** The links that `values` name, as soon as they are all there at once. */
export async function waitForLinks(values: unknown[], signal: AbortSignal | undefined): Promise<NetworkInterface[]> {
  throwIfAborted(signal)
  const cleanUp: (() => void)[] = []
  try {
    return await new Promise((resolve, reject) => {
      const look = (): void => {
        try {
          const links = values.map(linkIfThere)
          if (links.every((link) => link !== null)) resolve(links)
        } catch (error) {
          reject(error)
        }
      }
      // The timer also keeps the process alive, which watching links does not.
      const repeat = (): void => {
        cancelTimer = after(LOOK_EVERY, repeat)
        look()
      }
      let cancelTimer = after(LOOK_EVERY, repeat)
      cleanUp.push(() => cancelTimer(), onAbort(signal, reject))
      try {
        cleanUp.push(observeInterfaces(look))
      } catch {
        // The timer finds the links, a little later.
      }
      look()
    })
  } finally {
    for (const undo of cleanUp) undo()
  }
}

/** As `currentLink`, with null for a link that does not exist. */
export function linkIfThere(value: unknown): NetworkInterface | null {
  try {
    return currentLink(value, 'interface')
  } catch (error) {
    if ((error as CodedError).code === 'ENODEV') return null
    throw error
  }
}

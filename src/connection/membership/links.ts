/** Finding the link that a name stands for now. */

import type { CodedError } from '../../errors.js'
import { toInterface } from '../../interface/coerce.js'
import { NetworkInterface } from '../../interface/index.js'
import { rereadLink } from '../../interface/links.js'
import { isInterface, linkOf } from '../../interface/network-interface.js'
import { observeLinks } from '../../interface/observe.js'
import { onAbort, throwIfAborted } from '../../waiting.js'

/** How often a wait looks for its links, in milliseconds, in case changes cannot be watched. */
const LOOK_EVERY = 1000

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
  return rereadLink(linkOf(link))?.name === link.getName()
}

/** An IPv4 address that names this link and no other. */
export function uniqueAddress(link: NetworkInterface): Uint8Array | undefined {
  const now = NetworkInterface.getByIndex(link.getIndex())
  const own = now?.getInetAddresses().find(({ family }) => family === 4)
  if (own === undefined) return undefined
  const isShared = NetworkInterface.getNetworkInterfaces().some(
    (other) => other.getIndex() !== link.getIndex() && other.getInetAddresses().some((each) => each.equals(own)),
  )
  return isShared ? undefined : own.getAddress()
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
      const timer = setInterval(look, LOOK_EVERY)
      cleanUp.push(() => clearInterval(timer), onAbort(signal, reject))
      try {
        cleanUp.push(observeLinks(look))
      } catch {
        // The timer finds the links, a little later.
      }
      look()
    })
  } finally {
    for (const undo of cleanUp) undo()
  }
}

export function linkIfThere(value: unknown): NetworkInterface | null {
  try {
    return currentLink(value, 'interface')
  } catch (error) {
    if ((error as CodedError).code === 'ENODEV') return null
    throw error
  }
}

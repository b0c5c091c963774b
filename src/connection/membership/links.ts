/** Finding the link that a name stands for now. */

import type { CodedError } from '../../errors.js'
import { toInterface } from '../../interface/coerce.js'
import { NetworkInterface } from '../../interface/index.js'
import { isInterface } from '../../interface/network-interface.js'
import { observeLinks } from '../../interface/observe.js'
import { after, onAbort, throwIfAborted } from '../../waiting.js'

/** An alias has no traffic of its own. */
export function withoutAlias(netif: NetworkInterface): NetworkInterface {
  return netif.getParent() ?? netif
}

/** The link as it is now: a `NetworkInterface` may date from before its link was deleted and made again. */
export function currentLink(value: unknown, name: string): NetworkInterface {
  return withoutAlias(toInterface(isInterface(value) ? withoutAlias(value).getName() : value, name))
}

/** An IPv4 address that names this link and no other. */
export function uniqueAddress(link: NetworkInterface): Uint8Array | undefined {
  const own = link.getInetAddresses().find(({ family }) => family === 4)
  if (own === undefined) return undefined
  const isShared = NetworkInterface.getNetworkInterfaces().some(
    (other) => other.getIndex() !== link.getIndex() && other.getInetAddresses().some((each) => each.equals(own)),
  )
  return isShared ? undefined : own.getAddress()
}

/** Resolves when `value` names an interface. */
export async function waitForInterface(value: unknown, signal: AbortSignal | undefined): Promise<void> {
  throwIfAborted(signal)
  // The timer keeps the process alive, which watching links does not.
  const cleanUp = [after(Number.MAX_SAFE_INTEGER, () => {})]
  try {
    await new Promise<void>((resolve, reject) => {
      const look = (): void => {
        try {
          currentLink(value, 'interface')
          resolve()
        } catch (error) {
          if ((error as CodedError).code !== 'ENODEV') reject(error)
        }
      }
      cleanUp.push(onAbort(signal, reject))
      cleanUp.push(observeLinks(look, reject))
      look()
    })
  } finally {
    for (const undo of cleanUp) undo()
  }
}

/**
 * Keeps `jest --detectOpenHandles` from a false report. As it loads, napi-rs makes a threadsafe function, 'CustomGC',
 * which never keeps the process alive but has no `hasRef` to say so. Jest 30.5 knows that. Jest 29 reports it, if its
 * own `require` is on the stack.
 */

import { realProcess } from '../realm.js'

/** How much of the stack jest looks at. */
const FRAMES = 100

/** In a sandbox, has Node itself load the addon. The sandbox's `require` then finds it in Node's cache. */
export function preload(file: string): void {
  if (realProcess === process) return
  try {
    beneath(FRAMES, () => realProcess.mainModule?.require(`${__dirname}/../../native/${file}`))
  } catch {
    // The ordinary load comes next, and reports whatever is wrong.
  }
}

function beneath(frames: number, call: () => void): void {
  if (frames === 0) call()
  else beneath(frames - 1, call)
}

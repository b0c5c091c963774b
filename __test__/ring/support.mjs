// What the tests of the packet ring share.
import { readFileSync } from 'node:fs'
import ava from 'ava'
import { useLab } from '../lab/index.mjs'

/** The portable path has no ring. Anywhere else in the test network, a ring that is missing is a failure. */
const isPortable = process.env.INETCAST_PORTABLE === '1'

/** As `useLab`, with tests that skip on the portable path. */
export const useRingLab = (options) => (isPortable ? { test: ava.skip, lab: {} } : useLab(options))

/** Runs the tests of another file with `packetRing: true`, which its helpers take from `path.mjs`. */
export async function overRing(file) {
  if (isPortable || process.env.INETCAST_LAB !== '1') return ava.skip(`${file} (no packet ring here)`, () => {})
  process.env.INETCAST_TEST_RING = '1'
  await import(new URL(`../${file}`, import.meta.url))
}

/** The interface index of each packet socket in this network namespace. */
export const rings = () =>
  readFileSync('/proc/net/packet', 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => Number(line.split(/\s+/)[4]))
    .filter((index) => index > 0)

/** The payloads that have arrived by now, as text. */
export async function drain(connection) {
  const texts = []
  for (let left = connection.stats().backlog; left > 0; left--) texts.push(String((await connection.read()).data))
  return texts
}

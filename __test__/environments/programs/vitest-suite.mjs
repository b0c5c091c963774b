// Vitest cannot load an installed package twice, so each file has the fake clock come at one moment.
import { afterAll, test, vi } from 'vitest'
import scenarios from './scenarios.cjs'

export async function suite(moment) {
  if (moment === 'before') vi.useFakeTimers()
  const loaded = { inetcast: await import('inetcast'), dgram: await import('inetcast/dgram') }
  vi.useRealTimers()
  afterAll(() => vi.useRealTimers())

  for (const [name, scenario] of Object.entries(scenarios.SCENARIOS)) {
    test(`${name}, with real timers and then with fake ones`, async () => {
      vi.useRealTimers()
      await scenario(loaded)
      vi.useFakeTimers()
      await scenario(loaded)
    })
  }
}

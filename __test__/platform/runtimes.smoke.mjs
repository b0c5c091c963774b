import { useLab } from '../lab/index.mjs'
import { ON_LINUX, takeTour } from './guide.mjs'

const { test, lab } = useLab()

/** Where a run differs from Linux itself, because of the system or of its emulator. */
const DIFFERENCES = {}

for (const run of JSON.parse(process.env.INETCAST_SMOKE)) {
  test(`the tour on ${run.name}`, async (t) => {
    t.deepEqual(await takeTour(t, lab, run), { ...ON_LINUX, ...DIFFERENCES[run.name] })
  })
}

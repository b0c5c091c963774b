// The faults whose scenarios receive the feed, with `packetRing: true`.
import { FAULTS, inflict } from '../../faults/faults.mjs'
import { useRingLab } from '../support.mjs'

const { test, lab } = useRingLab({ needs: ['prlimit'] })
process.env.INETCAST_TEST_RING = '1'

const SIZES = {
  lifetime: { workers: 6, workersAlone: 6, exits: 1, dropped: 50 },
  loans: { lent: 3 },
  panics: { threads: 1, calls: 1 },
  system: { descriptors: 1, flapping: 4, signals: 30 },
  stream: { churn: 1 },
}

for (const [file, sizes] of Object.entries(SIZES)) {
  for (const [name, size] of Object.entries(sizes)) {
    test(FAULTS[file][name][0], (t) => t.notThrowsAsync(inflict(lab, file, name, size, 100_000)))
  }
}

// The short form of every fault. The assertions are in the scenarios, each of which is a process of its own.
import { useLab } from '../lab/index.mjs'
import { FAULTS, inflict } from './faults.mjs'

const { test, lab } = useLab({ needs: ['prlimit'] })

for (const [file, scenarios] of Object.entries(FAULTS)) {
  for (const [name, [title, size]] of Object.entries(scenarios)) {
    test(title, (t) => t.notThrowsAsync(inflict(lab, file, name, size, 100_000)))
  }
}

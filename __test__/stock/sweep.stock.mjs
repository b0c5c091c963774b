// Sweeps of more absent neighbours than the 1,024 that the kernel's table holds.
import { useLab } from '../lab/index.mjs'
import { addOnLinkRanges, living, RANGES, reachable } from '../reach/sparse.mjs'

const { test, lab } = useLab()

const SIZE = 4094

test.before(() => {
  addOnLinkRanges(lab, SIZE)
  lab.receiver.sysctl('ipv4/ping_group_range', '0 0')
})

for (const [family, { onLink }] of Object.entries(RANGES)) {
  for (const method of ['icmp', 'tcp']) {
    test(`${family}, ${method}: a sweep of 4,094 neighbours finds every live one`, async (t) => {
      lab.receiver.sh('ip neigh flush dev eth1')
      t.deepEqual(await reachable(t, onLink, SIZE, { method }), living(onLink, SIZE))
    })
  }
}

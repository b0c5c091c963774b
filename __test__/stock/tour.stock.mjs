import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { addonFile, hostTarget } from '../../scripts/targets.mjs'
import { useLab } from '../lab/index.mjs'
import { ON_LINUX, takeTour } from '../platform/guide.mjs'
import { root } from '../support.mjs'

const { test, lab } = useLab()

test("the kernel is Debian's, with its small neighbour table", (t) => {
  t.regex(readFileSync('/proc/version', 'utf8'), /debian-kernel@/)
  t.regex(lab.receiver.sh('ip ntable show name arp_cache'), /thresh3 1024 /)
})

test('the tour', async (t) => {
  const addon = join(root, 'native', addonFile(hostTarget()))
  t.deepEqual(await takeTour(t, lab, { addon, command: [process.execPath] }), ON_LINUX)
})

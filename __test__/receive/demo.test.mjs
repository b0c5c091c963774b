import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import test from 'ava'
import { capabilities } from 'inetcast'
import { root } from '../support.mjs'

test('the demo shows live figures, then a summary that balances', async (t) => {
  const { stdout } = await promisify(execFile)(process.execPath, ['examples/demo.mjs', '0.6'], { cwd: root })
  const figure = (label) => Number(new RegExp(`^${label} +(\\S+)$`, 'm').exec(stdout)[1].replaceAll(',', ''))
  t.regex(stdout, /rate +[\d,]+\/s +delivered +[\d,]+ +dropped/)
  t.true(figure('delivered') > 0)
  t.is(figure('delivered') + figure('missing from the sequence'), figure('sent'))
  if (capabilities.kernelDrops) {
    t.is(figure('dropped by the kernel') + figure('dropped by the backlog'), figure('missing from the sequence'))
  }
})

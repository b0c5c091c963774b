import { overRing } from '../support.mjs'

await overRing('receive/loss.test.mjs')

import { overRing } from '../support.mjs'

await overRing('model/blocking-links.test.mjs')

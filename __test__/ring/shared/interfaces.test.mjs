import { overRing } from '../support.mjs'

await overRing('membership/links.test.mjs')

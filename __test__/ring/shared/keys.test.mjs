import { overRing } from '../support.mjs'

await overRing('membership/keys.test.mjs')

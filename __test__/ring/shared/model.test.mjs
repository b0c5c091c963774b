import { overRing } from '../support.mjs'

await overRing('membership/model.test.mjs')

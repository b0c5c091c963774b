import { overRing } from '../support.mjs'

await overRing('receive/network.test.mjs')

import { overRing } from '../support.mjs'

await overRing('delivery/socket.test.mjs')

// ICMP as macOS delivers it: every message that reaches the host, errors included, with no filter or error queue.
import { useLab } from '../lab/index.mjs'
import { commonTests } from './common.mjs'
import { strayTests } from './strays.mjs'

process.env.INETCAST_PORTABLE = '1'

const { test, lab } = useLab({ needs: ['nft', 'tc', 'python3'] })

commonTests({ test, lab }, 'icmp')
strayTests({ test, lab })

// ICMP through raw sockets: a new network namespace allows nobody a ping socket.
import { useLab } from '../lab/index.mjs'
import { commonTests } from './common.mjs'
import { strayTests } from './strays.mjs'

const { test, lab } = useLab({ needs: ['nft', 'tc', 'python3'] })

commonTests({ test, lab }, 'icmp')
strayTests({ test, lab })

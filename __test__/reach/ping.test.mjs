// ICMP through ping sockets.
import { useLab } from '../lab/index.mjs'
import { commonTests } from './common.mjs'
import { strayTests } from './strays.mjs'

const { test, lab } = useLab({ needs: ['nft', 'tc', 'python3'] })

test.before(() => lab.receiver.sysctl('ipv4/ping_group_range', '0 0'))
commonTests({ test, lab }, 'icmp')
strayTests({ test, lab })

import { subscribe } from 'inetcast'
import { createSocket } from 'inetcast/dgram'
import receive from './receive.cjs'

receive({ subscribe }, { createSocket })

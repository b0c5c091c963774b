// What Node gained after version 20. Each is compared with Node where Node has it.
import { BlockList } from 'node:net'

export function listOf(address) {
  const list = new BlockList()
  list.addAddress(address)
  return list
}

export const blockLists = {
  async 'sendBlockList refuses sends and connects'({ open, sent, next, attempt }) {
    for (const name of ['sendBlockList', 'receiveBlockList']) attempt(name, () => open({ type: 'udp4', [name]: {} }))
    const socket = open({ type: 'udp4', sendBlockList: listOf('127.0.0.1') })
    socket.send('x', 4000)
    for (const host of [undefined, 'localhost', '127.0.0.2']) await sent(socket, 'x', 4000, host)
    socket.connect(4000)
    await next(socket, 'error')
  },

  async 'receiveBlockList discards'({ bound, sent, heard }) {
    const [bad, good] = [await bound('udp4', 0, '127.0.0.2'), await bound('udp4', 0, '127.0.0.3')]
    for (const type of ['udp4', 'udp6']) {
      const socket = await bound({ type, receiveBlockList: listOf('127.0.0.2') }, 4000)
      await sent(bad, 'bad', 4000)
      await Promise.all([sent(good, 'good', 4000), heard(socket, 'good')])
      socket.close()
    }
  },

  async 'reusePort shares a port'({ bound, open, next }) {
    for (let count = 0; count < 2; count++) await bound({ type: 'udp4', reusePort: true }, 4000)
    await next(open().bind(4000), 'error')
  },
}

export const synchronous = {
  async bindSync({ open, call, settle }) {
    const wrong = [null, 5, { port: -1 }, { address: 'localhost' }, { address: 5 }, { address: '::1' }]
    for (const options of [undefined, { port: '4000' }, { port: 4000 }, { address: '' }, ...wrong]) {
      const socket = open()
      call(socket, 'bindSync', options)
      await settle()
      call(socket, 'bindSync')
      call(socket, 'close')
      if (options?.port === '4000') open().bindSync(options)
    }
  },

  async connectSync({ open, call, settle }) {
    for (const args of [[4000], [4000, ''], [0], [4000, 'localhost'], [4000, 5], [4000, '::1'], [4000, '10.9.0.1']]) {
      const socket = open()
      call(socket, 'connectSync', ...args)
      call(socket, 'remoteAddress')
      call(socket, 'connectSync', 4000)
      await settle()
    }
    call(open().bind(), 'connectSync', 4000)
    const hasty = open()
    hasty.connectSync(4000)
    hasty.close()
  },
}

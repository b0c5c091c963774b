// Sending and receiving.
const bytes = () => Buffer.from('abcdefgh')
const view = (Class) => new Class(new Uint8Array(bytes()).buffer, 2, 2)
const PAYLOADS = [
  ['héllo'],
  [bytes()],
  [view(Uint8Array)],
  [view(Uint16Array)],
  [view(DataView)],
  [['a', bytes(), view(DataView)]],
  [[]],
  [''],
  [Buffer.alloc(65507)],
  [bytes(), 2, 3],
  [bytes(), 8, 0],
  ['héllo', 1, 2],
  [view(Uint16Array), 1, 3],
]

export default {
  async 'every form of send'({ bound, open, next, told }) {
    const receiver = await bound('udp4', 4000)
    const sender = open()
    for (const payload of PAYLOADS) {
      for (const to of [[4000], ['4000', '127.0.0.1'], [4000, 'localhost'], [4000, ''], [4000, null]]) {
        for (const callback of [[], [told('sent')]]) {
          sender.send(...payload, ...to, ...callback)
          await next(receiver, 'message')
        }
      }
    }
    sender.sendto(bytes(), 1, 2, 4000, '127.0.0.1', told('sent'))
    await next(receiver, 'message')
  },

  async 'every form of send when connected'({ bound, open, next, told }) {
    const receiver = await bound('udp6', 4000)
    const sender = open('udp6')
    sender.connect(4000)
    await next(sender, 'connect')
    for (const payload of PAYLOADS) {
      for (const callback of [[], [told('sent')]]) {
        sender.send(...payload, ...callback)
        await next(receiver, 'message')
      }
    }
  },

  async 'send checks its arguments'({ open, call, next }) {
    const socket = open()
    const wrong = [[], [5, 4000], [null, 4000], [new ArrayBuffer(1), 4000], [['a', 5], 4000], [['a'], 0, 1, 4000]]
    const ports = [undefined, 0, -1, 65536, 1.5, 'x', ' ', () => {}].map((port) => ['x', port])
    const ranges = [
      [9, 0],
      [0, 9],
      [4, 5],
      [-1, 1],
    ].map((range) => [bytes(), ...range, 4000, '127.0.0.1'])
    for (const args of [...wrong, ...ports, ...ranges, ['x', 4000, 5], ['x', 4000, {}]]) call(socket, 'send', ...args)
    for (const args of [[], [0], [0, 1], [0, 1, 4000]]) call(socket, 'sendto', 'x', ...args)
    call(socket, 'address')
    socket.connect(4000)
    await next(socket, 'connect')
    for (const args of [
      [5],
      ['x', 0, 1, 4000],
      ['x', 0, 1, 0, '127.0.0.1'],
      ['x', 4000, '127.0.0.1', () => {}],
      ['x', 0, 2],
    ]) {
      call(socket, 'send', ...args)
    }
  },

  async 'a send that fails tells its callback, and nobody else'({ open, sent, next }) {
    const [four, six, only] = [open(), open('udp6'), open({ type: 'udp6', ipv6Only: true })]
    four.send(Buffer.alloc(65508), 4000)
    await sent(four, Buffer.alloc(65508), 4000)
    for (const host of ['::1', '10.9.0.1', '10.1.0.255', '239.1.1.1']) await sent(four, 'x', 4000, host)
    for (const host of ['127.0.0.1', 'fd09::1', '::1%nowhere']) await sent(six, 'x', 4000, host)
    await sent(only, 'x', 4000, '::ffff:127.0.0.1')
    four.connect(4000)
    await Promise.all([sent(four, 'x', 4001), next(four, 'connect')])
    await sent(four, Buffer.alloc(200_000))
    await new Promise((resolve) => setTimeout(resolve, 20))
  },

  async 'sends wait for the bind, and a close for the sends'({ bound, open, told, next, call }) {
    const receiver = await bound('udp4', 4000)
    const sender = open()
    sender.send('first', 4000, told('first'))
    sender.send(Buffer.alloc(70_000), 4000, told('second'))
    sender.send('third', 4000, told('third'))
    call(sender, 'getSendQueueCount')
    await next(receiver, 'message')
    await next(receiver, 'message')
    const hasty = open()
    hasty.send('dropped', 4000, told('never'))
    call(hasty, 'close', told('closed'))
    call(hasty, 'getSendQueueSize')
  },

  async 'sends are forgotten when their bind fails'({ bound, open, told, next }) {
    const receiver = await bound('udp4', 4000)
    const sender = open().bind(4000)
    sender.send('lost', 4000, told('never'))
    await next(sender, 'error')
    sender.send('found', 4000)
    await next(receiver, 'message')
  },

  async 'a connected send goes out before an immediate close'({ bound, open, told, next }) {
    const receiver = await bound('udp4', 4000)
    const sender = open()
    sender.connect(4000, () => {
      sender.send('last', told('sent'))
      sender.close()
    })
    await next(receiver, 'message')
  },

  async 'only a connected socket hears of a closed port'({ open, sent, next }) {
    const socket = open()
    for (let count = 0; count < 3; count++) await sent(socket, 'x', 4000)
    socket.connect(4000)
    await next(socket, 'connect')
    socket.send('x')
    await next(socket, 'error')
  },

  async 'a connected socket is not told that a router has no route'({ bound, lab, sent, next, note }) {
    const complaints = () => lab.router.sh('grep Icmp6OutDestUnreachs /proc/net/snmp6')
    const before = complaints()
    lab.receiver.sh('ip route replace fd08::/64 via fd01::254')
    const socket = await bound('udp6')
    socket.connect(4000, 'fd08::1')
    await next(socket, 'connect')
    await sent(socket, 'x')
    while (complaints() === before) await new Promise(setImmediate)
    await new Promise((resolve) => setTimeout(resolve, 50))
    note('still quiet')
  },

  async 'a connected socket hears its peer alone, until it disconnects'({ bound, next, sent, heard }) {
    const [socket, peer, other] = [await bound('udp4', 4000), await bound('udp4', 4001), await bound('udp4', 4002)]
    socket.connect(4001)
    await next(socket, 'connect')
    await sent(other, 'unwanted', 4000)
    await Promise.all([sent(peer, 'wanted', 4000), heard(socket, 'wanted')])
    socket.disconnect()
    await Promise.all([sent(other, 'welcome', 4000), heard(socket, 'welcome')])
  },

  async 'senders are named in the family of the socket, and can be answered'({ bound, lab, next }) {
    const socket = await bound('udp6', 4000)
    for (const to of ['10.1.0.1', 'fd01::1', 'fe80::1%eth0']) {
      const exchange = lab.sender1.run(async ({ require }, to) => {
        const socket = require('node:dgram').createSocket(to.includes(':') ? 'udp6' : 'udp4')
        socket.send('ping', 4000, to)
        await require('node:events').once(socket, 'message')
        socket.close()
      }, to)
      socket.once('message', (_, { port, address }) => socket.send('pong', port, address))
      await Promise.all([exchange, next(socket, 'message')])
    }
  },

  async 'promises and ticks run between two messages'({ bound, note, next }) {
    const [receiver, sender] = [await bound('udp4', 4000, undefined, ['message']), await bound()]
    receiver.on('message', async (data) => {
      process.nextTick(note, 'tick', data)
      for (let depth = 0; depth < 5; depth++) await null
      note('promise', data)
    })
    for (let count = 0; count < 100; count++) sender.send(`${count}`, 4000)
    for (let count = 0; count < 100; count++) note(await next(receiver, 'message'))
  },

  async 'a loop that awaits each message misses none of a burst'({ bound, note, next }) {
    const [receiver, sender] = [await bound('udp4', 4000, undefined, ['message']), await bound()]
    sender.connect(4000)
    await next(sender, 'connect')
    for (let count = 0; count < 150; count++) sender.send(`${count}`)
    for (let count = 0; count < 150; count++) note(await next(receiver, 'message'))
  },

  async 'no message follows a close'({ bound, next }) {
    const [receiver, sender] = [await bound('udp4', 4000), await bound()]
    receiver.on('message', (data) => String(data) === '2' && receiver.close())
    for (let count = 0; count < 10; count++) sender.send(`${count}`, 4000)
    await next(receiver, 'close')
  },

  async 'a message is a plain Buffer to keep'({ bound, note, heard }) {
    const [receiver, sender] = [await bound('udp4', 4000, undefined, ['message']), await bound()]
    const kept = []
    receiver.on('message', (data, rinfo) => kept.push([data, Object.keys(rinfo)]))
    for (let round = 0; round < 8; round++) {
      for (let count = 0; count < 10; count++) sender.send(`${round}.${count}`, 4000)
      await heard(receiver, `${round}.9`)
    }
    note(kept, Object.getPrototypeOf(kept[0][0]) === Buffer.prototype)
  },

  async 'the send queue is counted, and cancelled by a close'({ bound, next, note, settle }) {
    // Nobody has this address, so its datagrams wait for ARP and fill the socket's buffer.
    const socket = await bound({ type: 'udp4', sendBufferSize: 1 }, 0, undefined, ['close'])
    socket.connect(4000, '10.1.0.99')
    await next(socket, 'connect')
    const outcomes = Array.from(
      { length: 20 },
      () => new Promise((resolve) => socket.send(Buffer.alloc(1000), resolve)),
    )
    await settle()
    note(socket.getSendQueueCount() > 0, socket.getSendQueueCount(), socket.getSendQueueSize())
    socket.close()
    note((await Promise.all(outcomes)).map((error) => error?.code))
  },
}

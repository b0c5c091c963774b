// Making, binding, connecting and closing.
import { AsyncLocalStorage } from 'node:async_hooks'
import { EventEmitter, getEventListeners } from 'node:events'

export default {
  'createSocket checks its options'({ dgram, attempt }) {
    const bad = [{ lookup: 1 }, { lookup: null }, { signal: 1 }, { signal: null }, { signal: {} }]
    for (const options of [undefined, null, 'udp5', 4, {}, ...bad.map((each) => ({ type: 'udp4', ...each }))]) {
      attempt(options, () => dgram.createSocket(options).close())
    }
  },

  'a socket is an emitter of its class, which can be extended'({ dgram, note, open }) {
    const socket = open('udp6')
    note(socket.type, socket instanceof dgram.Socket, socket instanceof EventEmitter, dgram.Socket.name)
    note(Object.keys(socket), dgram.createSocket('udp4', () => {}).listenerCount('message'))
    note(new (class extends dgram.Socket {})('udp4').close().eventNames())
  },

  async 'every form of bind'({ open, call, told, next, settle }) {
    const forms = [
      [],
      [4000],
      ['4001'],
      [4002, '127.0.0.1'],
      [undefined, '127.0.0.1'],
      [null, null],
      [4003, 'localhost'],
      [4004, ''],
      [{}],
      [{ port: 4005, address: '127.0.0.1', exclusive: true }],
    ]
    for (const form of forms.flatMap((each) => [each, [...each, told('bound')]])) {
      const socket = open()
      call(socket, 'bind', ...form)
      call(socket, 'address')
      await next(socket, 'listening')
      call(socket, 'address')
      call(socket, 'close')
      await settle()
    }
  },

  async 'udp6 binds'({ bound, call }) {
    for (const address of [undefined, '::1', '0:0:0:0:0:0:0:1', '::ffff:127.0.0.1', 'fe80::1%eth1']) {
      call(await bound('udp6', 0, address), 'address')
    }
  },

  async 'a second bind throws'({ open, call, next }) {
    const socket = open().bind()
    call(socket, 'bind')
    await next(socket, 'listening')
    call(socket, 'bind')
  },

  async 'a bind that fails may be tried again'({ open, bound, told, next, call }) {
    await bound('udp4', 4000)
    const failing = [
      ['udp4', 4000],
      ['udp6', 4000],
      ['udp4', 4001, '10.1.0.9'],
      ['udp4', 0, '::1'],
      ['udp6', 0, '127.0.0.1'],
      ['udp6', 0, 'fe80::1'],
    ]
    for (const [type, port, address] of failing) {
      const socket = open(type).bind(port, address, told('never'))
      await next(socket, 'error')
      await next(socket.bind(), 'listening')
      call(socket, 'address')
    }
    await next(open({ type: 'udp4', ipv6Only: true }).bind(), 'error')
    call(open(), 'bind', 0, 5)
  },

  async 'an error without a listener is thrown'({ open, bound, call }) {
    await bound('udp4', 4000)
    const lookup = (host, _, callback) => callback(null, host)
    call(open({ type: 'udp4', lookup }, ['error']), 'bind', 4000)
  },

  async 'reuseAddr and ipv6Only let sockets share a port'({ bound, open, next }) {
    await bound({ type: 'udp4', reuseAddr: true }, 4000)
    await bound({ type: 'udp4', reuseAddr: 1 }, 4000)
    await next(open().bind(4000), 'error')
    await bound({ type: 'udp6', ipv6Only: true }, 4000)
  },

  async 'close at every stage'({ open, bound, call, told, settle, note }) {
    for (const make of [() => [open()], () => [open().bind(told('never'))], async () => [await bound()]]) {
      const [socket] = await make()
      call(socket, 'close', told('closed'))
      process.nextTick(note, 'a tick')
      call(socket, 'close')
      await settle()
    }
  },

  async 'a closed socket refuses work, and its port is free at once'({ bound, call }) {
    const socket = (await bound('udp4', 4000)).close('not a function')
    const again = bound('udp4', 4000)
    for (const method of ['address', 'remoteAddress', 'disconnect', 'bind', 'ref', 'unref']) call(socket, method)
    for (const method of ['addMembership', 'dropMembership', 'setMulticastInterface']) call(socket, method, '239.1.1.1')
    call(socket, 'addSourceSpecificMembership', '10.1.0.2', '232.1.1.1')
    call(socket, 'dropSourceSpecificMembership', '10.1.0.2', '232.1.1.1')
    call(socket, 'send', 'x', 4000)
    await again
  },

  async 'a signal closes the socket'({ open, bound, call, settle, note }) {
    call(open({ type: 'udp4', signal: AbortSignal.abort() }), 'bind')
    const controller = new AbortController()
    const { signal } = controller
    const [, early] = [await bound({ type: 'udp4', signal }), await bound({ type: 'udp4', signal })]
    early.close()
    await settle()
    note(getEventListeners(signal, 'abort').length)
    controller.abort()
  },

  async 'asyncDispose closes, once'({ bound, note }) {
    const socket = await bound()
    note(await socket[Symbol.asyncDispose]())
    note(await socket[Symbol.asyncDispose]())
  },

  async 'every form of connect'({ open, call, told, next }) {
    const forms = [['udp4'], ['udp4', 'localhost'], ['udp4', '10.1.0.2'], ['udp6'], ['udp6', '::ffff:127.0.0.1']]
    for (const [type, ...host] of [...forms, ['udp6', 'fe80::2%eth0']]) {
      for (const callback of [[], [told('connected')]]) {
        const socket = open(type)
        call(socket, 'connect', '4000', ...host, ...callback)
        for (const method of ['remoteAddress', 'disconnect']) call(socket, method)
        call(socket, 'connect', 4000)
        await next(socket, 'connect')
        for (const method of ['address', 'remoteAddress']) call(socket, method)
        call(socket, 'connect', 4000)
        for (const method of ['disconnect', 'remoteAddress', 'disconnect']) call(socket, method)
      }
    }
  },

  async 'a connect that fails'({ open, call, next, told, settle }) {
    const socket = open()
    for (const port of [undefined, 0, -1, 65536, 1.5, '', 'x', null]) call(socket, 'connect', port)
    for (const host of [5, null]) call(socket, 'connect', 4000, host)
    for (const host of ['::1', '10.9.0.1', '10.1.0.255']) {
      socket.connect(4000, host)
      await next(socket, 'error')
      socket.connect(4000, host, told('refused'))
      await settle()
    }
    socket.connect(4000)
    await next(socket, 'connect')
  },

  async 'lookup is asked for every host'({ open, note, sent, next }) {
    const lookup = (host, family, callback) => {
      note('lookup', host, family)
      if (host === 'bad') setImmediate(callback, Object.assign(new Error('no'), { code: 'EBAD' }))
      else setImmediate(callback, null, family === 4 ? '127.0.0.1' : '::1', family)
    }
    for (const type of ['udp4', 'udp6']) {
      const socket = open({ type, lookup })
      await next(socket.bind(0, 'bad'), 'error')
      for (const host of [undefined, 'good', 'bad']) await sent(socket, 'x', 4000, host)
      socket.send('x', 4000, 'bad')
      await next(socket, 'error')
      socket.connect(4000, 'bad')
      await next(socket, 'error')
      socket.connect(4000, 'good')
      await next(socket, 'connect')
    }
  },

  async 'a lookup may answer at once'({ open, call, told }) {
    const lookup = (host, _, callback) => callback(null, host)
    call(open({ type: 'udp4', lookup }), 'bind', told('bound'))
    call(open({ type: 'udp4', lookup }), 'send', 'x', 4000, told('sent'))
    call(open({ type: 'udp4', lookup }), 'connect', 4000, told('connected'))
  },

  async 'listeners and callbacks keep their async context'({ open, note, next }) {
    const storage = new AsyncLocalStorage()
    const context = () => note(storage.getStore())
    const socket = storage.run('made', open).on('message', context)
    storage.run('bound', () => socket.bind(4000, context))
    await next(socket, 'listening')
    storage.run('sent', () => socket.send('x', 4000, context))
    await next(socket, 'message')
  },
}

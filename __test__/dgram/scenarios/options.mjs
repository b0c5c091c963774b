// Socket options and memberships.
const NUMBERS = [-2, 0, 1, 1.5, 255, 256, Number.NaN, '1', undefined, 2 ** 31]
const INTERFACES = ['', 'eth0', '0.0.0.0', '10.1.0.1', '10.1.0.2', '127.0.0.2', '::', '::%eth1', '::%nowhere', 5]

/** What the kernel says that this host has joined, but for the groups that every host is in. */
const joined = (lab) =>
  lab.receiver
    .sh('ip maddr; cat /proc/net/mcfilter /proc/net/mcfilter6')
    .split('\n')
    .filter((line) => /^\d|23\d\.|ff.[2e]::9|0xe|ff3e/.test(line))

export default {
  'options need a bound socket'({ open, call }) {
    const socket = open()
    for (const method of ['setBroadcast', 'setMulticastLoopback', 'setTTL', 'setMulticastTTL']) call(socket, method, 1)
    for (const method of ['setRecvBufferSize', 'setSendBufferSize']) call(socket, method, 9000)
    for (const method of ['getRecvBufferSize', 'getSendBufferSize', 'getSendQueueSize']) call(socket, method)
    for (const text of ['0.0.0.0', 'x']) call(socket, 'setMulticastInterface', text)
  },

  async 'options check their values'({ bound, call }) {
    for (const type of ['udp4', 'udp6']) {
      const socket = await bound(type)
      for (const method of ['setTTL', 'setMulticastTTL', 'setBroadcast', 'setMulticastLoopback']) {
        for (const value of NUMBERS) call(socket, method, value)
      }
      for (const value of INTERFACES) call(socket, 'setMulticastInterface', value)
    }
  },

  async 'buffer sizes'({ bound, call }) {
    const socket = await bound({ type: 'udp4', recvBufferSize: 10_000, sendBufferSize: 20_001 })
    for (const name of ['RecvBufferSize', 'SendBufferSize']) {
      for (const value of [...NUMBERS, 30_000, 0, 2 ** 30]) {
        call(socket, `get${name}`)
        call(socket, `set${name}`, value)
      }
      call(socket, `get${name}`)
    }
  },

  async 'broadcast and loopback take effect'({ bound, sent, heard }) {
    const [receiver, sender] = [await bound('udp4', 4000), await bound()]
    receiver.addMembership('239.1.1.1', '10.2.0.1')
    sender.setMulticastInterface('10.2.0.1')
    sender.setMulticastLoopback(false)
    await sent(sender, 'unheard', 4000, '239.1.1.1')
    sender.setMulticastLoopback(true)
    await Promise.all([sent(sender, 'looped', 4000, '239.1.1.1'), heard(receiver, 'looped')])
    sender.setBroadcast(true)
    await Promise.all([sent(sender, 'to all', 4000, '10.1.0.255'), heard(receiver, 'to all')])
  },

  async 'memberships check their arguments'({ bound, call }) {
    for (const type of ['udp4', 'udp6']) {
      const socket = await bound(type)
      for (const group of [undefined, '', 'x', 5, '10.1.0.1', 'fd01::1']) call(socket, 'addMembership', group)
      for (const group of ['239.1.1.1', 'ff02::9']) {
        for (const via of [undefined, null, ...INTERFACES]) {
          call(socket, 'addMembership', group, via)
          call(socket, 'dropMembership', group, via)
        }
      }
      for (const args of [[], ['10.1.0.2'], ['x', '232.1.1.1'], ['10.1.0.2', 'x'], ['fd01::2', '232.1.1.1']]) {
        call(socket, 'addSourceSpecificMembership', ...args)
        call(socket, 'dropSourceSpecificMembership', ...args)
      }
    }
  },

  async 'repeated and mixed memberships'({ bound, call, note, lab }) {
    for (const [type, group, via, one, two] of [
      ['udp4', '232.1.1.1', '10.1.0.1', '10.1.0.2', '10.1.0.3'],
      ['udp6', 'ff3e::9', '::%eth0', 'fd01::2', 'fd01::3'],
    ]) {
      const socket = await bound(type)
      const steps = ['drop', ['drop', one], 'add', 'add', ['add', one], ['add', one], 'add', ['drop', two]]
      for (const step of [...steps, ['add', two], ['drop', one], ['drop', two], 'drop', ['add', one], 'drop']) {
        if (Array.isArray(step)) call(socket, `${step[0]}SourceSpecificMembership`, step[1], group, via)
        else call(socket, `${step}Membership`, group, via)
        note(joined(lab))
      }
    }
  },

  async 'with no interface, the routing table chooses'({ bound, call, note, lab }) {
    const socket = await bound('udp6')
    const routes = [
      'default via 10.2.0.2',
      '224.0.0.0/4 dev lo',
      '239.1.0.0/16 dev eth0',
      'multicast ff0e::/16 dev eth1 table local',
    ]
    try {
      for (const route of routes) {
        lab.receiver.sh(`ip ${route.includes('::') ? '-6' : ''} route add ${route}`)
        for (const method of ['addMembership', 'dropMembership']) {
          for (const group of ['239.1.1.1', '239.2.1.1', 'ff02::9', 'ff0e::9']) call(socket, method, group)
          note(joined(lab))
        }
      }
    } finally {
      for (const route of routes) lab.receiver.sh(`ip ${route.includes('::') ? '-6' : ''} route del ${route} || true`)
    }
  },

  async 'a membership binds an unbound socket'({ open, call, next }) {
    const socket = open()
    call(socket, 'addMembership', '239.1.1.1', '10.1.0.1')
    call(socket, 'address')
    call(socket, 'setTTL', 5)
    await next(socket.bind(4000), 'error')
  },

  async 'groups and sources deliver until they are dropped'({ bound, lab, heard }) {
    for (const [type, group, via, source, own] of [
      ['udp4', '239.1.1.1', '10.1.0.1', '10.1.0.2', '10.1.0.1'],
      ['udp6', 'ff3e::9', '::%eth0', 'fd01::2', 'fd01::1'],
    ]) {
      const socket = await bound({ type, ipv6Only: type === 'udp6' }, 4000)
      const round = async () => {
        const done = heard(socket, 'end')
        for (const host of [lab.sender2, lab.sender1]) await host.send({ to: group, port: 4000, payloads: [host.name] })
        await Promise.all([done, lab.sender1.send({ to: own, port: 4000, payloads: ['end'] })])
      }
      socket.addMembership(group, via)
      await round()
      socket.addSourceSpecificMembership(source, group, via)
      await round()
      socket.dropSourceSpecificMembership(source, group, via)
      await round()
    }
  },
}

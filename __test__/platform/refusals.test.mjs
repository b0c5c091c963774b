// The system refuses a call that connections or I/O threads use.
import { useLab } from '../lab/index.mjs'
import { option, refusing, rule } from './refusing.mjs'

const { test, lab } = useLab({ needs: ['cc'] })

const [AF_INET, AF_INET6, MSG_ERRQUEUE] = [2, 10, 0x2000]
const TEN = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]

/** Sends ten datagrams twice, lets the I/O thread's timer fire in between, and closes. */
async function exchange({ UdpConnection, capabilities, refuse }, { late = false, address = '127.0.0.1' } = {}) {
  if (!late) refuse()
  const [receiver, sender] = [await UdpConnection.open({ address }), await UdpConnection.open({ address })]
  if (late) refuse()
  const rounds = []
  // Equal sizes go as one segmented message, and growing sizes as ten messages.
  for (const growth of [0, 1]) {
    const payloads = Array.from({ length: 10 }, (_, number) => Buffer.alloc(8 + growth * number, number))
    await sender.writeBatch(payloads, receiver.getLocalAddress())
    const numbers = []
    while (numbers.length < 10) numbers.push((await receiver.read()).data[0])
    rounds.push(numbers)
    await new Promise((resolve) => setTimeout(resolve, 60))
  }
  await Promise.all([receiver.close(), sender.close()])
  const errors = receiver.stats().networkErrors + sender.stats().networkErrors + sender.stats().sendErrors
  return { rounds, errors, batchedIo: capabilities.batchedIo }
}

const ARRIVED = { rounds: [TEN, TEN], errors: 0, batchedIo: true }

for (const call of ['recvmmsg', 'sendmmsg']) {
  for (const code of ['ENOSYS', 'EPERM', 'EACCES']) {
    test(`with ${call} giving ${code} all datagrams arrive, one a call`, async (t) => {
      t.deepEqual(await refusing(t, [rule(call, code)], exchange), { ...ARRIVED, batchedIo: false })
    })
  }
  test(`batchedIo is false before ${call} has been used`, async (t) => {
    t.false(await refusing(t, [rule(call, 'ENOSYS')], ({ refuse, capabilities }) => refuse() && capabilities.batchedIo))
  })
}

test('without sendmmsg and sendmsg all datagrams arrive', async (t) => {
  const rules = [rule('sendmmsg', 'EPERM'), rule('sendmsg', 'EPERM')]
  t.deepEqual(await refusing(t, rules, exchange), { ...ARRIVED, batchedIo: false })
})

for (const call of ['timerfd_create', 'timerfd_settime', 'epoll_wait', 'sched_getaffinity', 'setsockopt']) {
  test(`without ${call} all datagrams arrive`, async (t) => {
    t.deepEqual(await refusing(t, [rule(call, 'EPERM')], exchange), ARRIVED)
  })
}

test('with timerfd_settime refused after the I/O thread has started, that thread still ends', async (t) => {
  t.deepEqual(await refusing(t, [rule('timerfd_settime', 'EPERM')], exchange, { late: true }), ARRIVED)
})

test("without timerfd the I/O thread's timers still fire", async (t) => {
  const program = async ({ UdpConnection, refuse, require }) => {
    refuse()
    const connection = await UdpConnection.open({ address: '127.0.0.1', maxBacklogBytes: 64 })
    const lost = require('node:events').once(connection, 'loss')
    await connection.writeBatch(['a', 'b', 'c'], connection.getLocalAddress())
    await lost
    await connection.close()
    return connection.stats().backlogDrops
  }
  t.is(await refusing(t, [rule('timerfd_create', 'ENOSYS')], program), 2)
})

for (const [family, address, other] of [
  [AF_INET6, '127.0.0.1', '::1'],
  [AF_INET, '::1', '127.0.0.1'],
]) {
  test(`on a host without the family of ${other}, that fails with the cause and ${address} works`, async (t) => {
    const rules = [rule('socket', 'EAFNOSUPPORT', { 0: family })]
    t.deepEqual(await refusing(t, rules, exchange, { address }), ARRIVED)
    t.is(await refusing(t, rules, failureOfOpen, { address: other }), 'socket EAFNOSUPPORT')
  })

  test(`where a sandbox refuses the family of ${other}, its probes fail with the cause`, async (t) => {
    const program = ({ refuse, require }, hosts) => {
      const { InetAddress } = require('inetcast')
      refuse()
      const outcome = (host, method) =>
        InetAddress.ofLiteral(host)
          .isReachable({ method, timeout: 5000 })
          .catch(({ code }) => code)
      return Promise.all(hosts.flatMap((host) => [outcome(host, 'auto'), outcome(host, 'tcp')]))
    }
    const outcomes = await refusing(t, [rule('socket', 'EAFNOSUPPORT', { 0: family })], program, [address, other])
    t.deepEqual(outcomes, [true, true, 'EAFNOSUPPORT', 'EAFNOSUPPORT'])
  })
}

function failureOfOpen({ UdpConnection, refuse }, options) {
  refuse()
  return UdpConnection.open(options).catch((error) => `${error.syscall} ${error.code}`)
}

for (const [name, rules, options, expected] of [
  ['a thread', [rule('clone3', 'ENOSYS'), rule('clone', 'EAGAIN')], {}, 'pthread_create EAGAIN'],
  ['epoll', [rule('epoll_create1', 'EPERM')], {}, 'poll EPERM'],
  ['getsockopt', [rule('getsockopt', 'EPERM')], {}, 'getsockopt EPERM'],
  ['getsockname', [rule('getsockname', 'EPERM')], {}, 'getsockname EPERM'],
  ['a buffer size that was named', [rule('setsockopt', 'EPERM')], { receiveBufferSize: 9000 }, 'setsockopt EPERM'],
  ['reuseAddress', [rule('setsockopt', 'EPERM')], { reuseAddress: true }, 'setsockopt EPERM'],
  ['ipv6Only', [rule('setsockopt', 'EPERM')], { family: 6, ipv6Only: true }, 'setsockopt EPERM'],
]) {
  test(`an open that is refused ${name} fails with the cause`, async (t) => {
    t.is(await refusing(t, rules, failureOfOpen, options), expected)
  })
}

test('a lookup that is refused a thread fails with the cause', async (t) => {
  const program = ({ InetAddress, refuse }) => refuse() && InetAddress.getByName('localhost').catch(({ code }) => code)
  t.is(await refusing(t, [rule('clone3', 'ENOSYS'), rule('clone', 'EAGAIN')], program), 'EAGAIN')
})

/** Tries to read one datagram, and tells what the connection said. */
async function failureOfRead({ UdpConnection, refuse }, blocking) {
  const [connection, sender] = [await UdpConnection.open({ address: '127.0.0.1' }), await UdpConnection.open()]
  const [events, describe] = [[], (error) => `${error.syscall} ${error.code}`]
  connection.on('error', (error) => events.push(describe(error))).configureBlocking(blocking)
  refuse()
  await sender.write('x', connection.getLocalAddress())
  const read = async () => (blocking ? connection.readSync({ timeout: 5000 }) : connection.read({ timeout: 5000 }))
  const thrown = await read().catch((error) => describe(error.cause ?? error))
  await new Promise((resolve) => setTimeout(resolve, 100))
  const seen = { thrown, events, open: connection.isOpen(), networkErrors: connection.stats().networkErrors }
  await Promise.all([connection.close(), sender.close()])
  return seen
}

/** The mapping that a thread receives into. */
const INBOX_BYTES = 64 * (65_536 + 23 * 64)

for (const blocking of [false, true]) {
  for (const [rules, cause] of [
    [[rule('recvmmsg', 'ENOSYS'), rule('recvmsg', 'EPERM')], 'recvmsg EPERM'],
    [[rule('recvmmsg', 'EACCES'), rule('recvmsg', 'EACCES')], 'recvmsg EACCES'],
    [[rule('mmap', 'ENOMEM', { 1: INBOX_BYTES })], 'mmap ENOMEM'],
  ]) {
    test(`a ${blocking ? 'blocking ' : ''}connection that cannot read fails once with ${cause}`, async (t) => {
      const seen = await refusing(t, rules, failureOfRead, blocking)
      t.deepEqual(seen, { thrown: cause, events: [cause], open: false, networkErrors: 0 })
    })
  }
}

test('a blocking read that is refused poll throws the cause', async (t) => {
  const rules = [rule('poll', 'EPERM'), rule('ppoll', 'EPERM')]
  t.like(await refusing(t, rules, failureOfRead, true), { thrown: 'poll EPERM', events: [], open: true })
})

for (const [name, rules] of Object.entries({
  'the error queue': [rule('recvmsg', 'EPERM', { 2: MSG_ERRQUEUE })],
  'the error queue and SO_ERROR': [rule('recvmsg', 'EPERM'), rule('getsockopt', 'EPERM', { 1: 1, 2: 4 })],
})) {
  test(`without ${name} an ICMP error is told once, and the I/O thread goes back to sleep`, async (t) => {
    const program = async ({ UdpConnection, refuse, require }) => {
      const { readdirSync, readFileSync } = require('node:fs')
      refuse()
      const connection = await UdpConnection.open({ peer: { address: '127.0.0.1', port: 9 } })
      const failed = require('node:events').once(connection, 'error')
      await connection.write('nobody')
      const [{ code }] = await failed
      // A socket that still has an error is ready whatever is asked, so the thread could not stay in its wait.
      const status = (id) => readFileSync(`/proc/self/task/${id}/stat`, 'utf8')
      const isAsleep = () => readdirSync('/proc/self/task').some((id) => status(id).includes('(inetcast-io) S'))
      let asleep = 0
      for (let tries = 0; tries < 1000 && asleep < 10; tries++) {
        await new Promise((resolve) => setTimeout(resolve, 2))
        asleep = isAsleep() ? asleep + 1 : 0
      }
      await connection.close()
      return { code, asleep, networkErrors: connection.stats().networkErrors }
    }
    t.deepEqual(await refusing(t, rules, program), { code: 'ECONNREFUSED', asleep: 10, networkErrors: 1 })
  })
}

/** The options for source joins, leaves, blocks and unblocks: IPv4's own, and those of RFC 3678 at both levels. */
const IGNORED_SOURCES = [
  ...[37, 38, 39, 40, 43, 44, 46, 47].map((name) => option(0, name, 0)),
  ...[43, 44, 46, 47].map((name) => option(41, name, 0)),
]

for (const [family, group, [one, two]] of [
  [4, '232.1.1.1', ['10.9.0.1', '10.9.0.2']],
  [6, 'ff35::1', ['fd09::1', 'fd09::2']],
]) {
  test(`where IPv${family} source filters are accepted and ignored, our own filter picks`, async (t) => {
    for (const address of [one, two]) lab.receiver.sh(`ip addr add ${address} dev eth0 ${family === 6 ? 'nodad' : ''}`)
    const program = async ({ UdpConnection, refuse }, family, group, one, two) => {
      refuse()
      const connection = await UdpConnection.open({ family })
      const { port } = connection.getLocalAddress()
      const senders = await Promise.all(
        [one, two].map((address) => UdpConnection.open({ address, multicastInterface: 'eth0' })),
      )
      const heard = async () => {
        for (const sender of senders) await sender.write('x', { address: group, port })
        await senders[0].write('', { address: one, port })
        const found = []
        for (let each = await connection.read(); each.size > 0; each = await connection.read()) found.push(each.address)
        return found
      }
      const first = connection.join(group, 'eth0', two)
      const seen = [await heard()]
      connection.join(group, 'eth0', one)
      seen.push(await heard())
      first.drop()
      seen.push(await heard())
      connection.dropAll(group, 'eth0')
      const key = connection.join(group, 'eth0').block(one)
      seen.push(await heard())
      key.unblock(one)
      seen.push(await heard())
      await Promise.all([connection, ...senders].map((each) => each.close()))
      return seen
    }
    const seen = await refusing(t, IGNORED_SOURCES, program, family, group, one, two)
    t.deepEqual(seen, [[two], [one, two], [one], [two], [one, two]])
  })
}

test('a source join or a block that neither the kernel nor our filter can apply is ERR_UNSUPPORTED', async (t) => {
  const program = async ({ UdpConnection, refuse }) => {
    refuse()
    const connection = await UdpConnection.open()
    const codeOf = async (work) => work()
    const join = await codeOf(() => connection.join('232.1.1.1', 'eth0', '10.1.0.2')).catch(({ code }) => code)
    const block = await codeOf(() => connection.join('239.1.1.1', 'eth0').block('10.1.0.2')).catch(({ code }) => code)
    await connection.close()
    return [join, block]
  }
  const withoutPacketInfo = [...IGNORED_SOURCES, option(0, 8, 'ENOPROTOOPT')]
  t.deepEqual(await refusing(t, withoutPacketInfo, program), ['ERR_UNSUPPORTED', 'ERR_UNSUPPORTED'])
})

test('where socket filters are refused, stats() stops at its bound and still drops nothing', async (t) => {
  const program = async ({ UdpConnection, refuse }) => {
    refuse()
    const options = { address: '127.0.0.1', maxBacklogBytes: 4096, receiveBufferSize: 32_768 }
    const [connection, sender] = [await UdpConnection.open(options), await UdpConnection.open()]
    connection.configureBlocking(true)
    for (let round = 0; round < 50; round++) {
      await sender.writeBatch(Array(10).fill(Buffer.alloc(1316)), connection.getLocalAddress())
      connection.stats()
    }
    const { backlogDrops, kernelDrops, peakBacklogBytes } = connection.stats()
    for (let left = 500 - kernelDrops; left > 0; left--) connection.readSync({ timeout: 5000 })
    await Promise.all([connection.close(), sender.close()])
    return { backlogDrops, bounded: peakBacklogBytes <= 4096 + 4 * 32_768 }
  }
  for (const code of ['EPERM', 0]) {
    t.deepEqual(await refusing(t, [option(1, 26, code), option(1, 27, code)], program), {
      backlogDrops: 0,
      bounded: true,
    })
  }
})

test('an IPv6 disconnect that is refused a new socket throws the cause, and leaves the peer', async (t) => {
  const program = async ({ UdpConnection, refuse }) => {
    const peer = await UdpConnection.open({ address: '::1' })
    const connection = await UdpConnection.open({ peer: peer.getLocalAddress() })
    refuse()
    const code = await (async () => connection.disconnect())().catch((error) => error.code)
    await connection.write('still')
    const seen = { code, connected: connection.isConnected(), heard: String((await peer.read()).data) }
    await Promise.all([connection.close(), peer.close()])
    return seen
  }
  t.deepEqual(await refusing(t, [rule('socket', 'EMFILE')], program), {
    code: 'EMFILE',
    connected: true,
    heard: 'still',
  })
})

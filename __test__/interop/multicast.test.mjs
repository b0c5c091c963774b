// The JDK's DatagramChannel as sender, as receiver, and as the reference for what keys do.
import { createInterface } from 'node:readline'
import { InetAddress } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { KINDS, open, PORT } from '../membership/support.mjs'
import { compileJava, JDK } from './java.mjs'

const { test, lab } = useLab({ needs: JDK })

const SIZES = [0, 1, 1316, 9000]
const EXCEPTIONS = {
  ERR_INVALID_ARG_VALUE: 'IllegalArgumentException',
  ERR_INVALID_STATE: 'IllegalStateException',
  ERR_CONNECTION_CLOSED: 'ClosedChannelException',
}

/** Each takes a command and resolves to the answer. */
let first
let second

test.before(() => {
  const java = compileJava(new URL('Multicast.java', import.meta.url))
  ;[first, second] = [lab.sender1, lab.sender2].map((host) => {
    const child = java.spawn(host)
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
    return async (command) => {
      child.stdin.write(`${command}\n`)
      return (await lines.next()).value
    }
  })
})

async function openBoth(t, family) {
  for (const peer of [first, second]) t.is(await peer(`open ${family} ${PORT}`), 'ok')
  t.teardown(() => Promise.all([first('close'), second('close')]))
}

/** The commands of Multicast.java, on a connection of ours. */
function imitate(connection) {
  const keys = []
  const obey = (verb, subject, source) => {
    if (verb === 'close') {
      connection.terminate()
      return 'ok'
    }
    if (verb !== 'join') {
      keys[subject][verb](source)
      return String(keys[subject].isValid())
    }
    const key = connection.join(subject, 'eth0', source)
    if (!keys.includes(key)) keys.push(key)
    return `${keys.indexOf(key)} ${key}`
  }
  return (command) => {
    try {
      return obey(...command.split(' '))
    } catch (error) {
      return EXCEPTIONS[error.code] ?? String(error)
    }
  }
}

for (const kind of KINDS) {
  const { name, socket: family, host } = kind
  const [group, other] = [kind.group(1), kind.group(2)]

  test(`${name}: we receive what the JDK sends, by source and past a block`, async (t) => {
    await openBoth(t, kind.family)
    const [specific, blocking] = [await open(t, { family }), await open(t, { family })]
    specific.join(group, 'eth0', host(2))
    blocking.join(group, 'eth0').block(host(2))
    for (const size of SIZES) {
      await first(`send ${group} ${PORT} a ${size}`)
      await second(`send ${group} ${PORT} b ${size}`)
      const datagram = (n, letter) => ({ address: host(n), destination: group, data: Buffer.alloc(size, letter) })
      t.like(await specific.read(), datagram(2, 'a'))
      t.like(await blocking.read(), datagram(3, 'b'))
    }
    t.deepEqual([specific.stats().backlog, blocking.stats().backlog], [0, 0])
  })

  test(`${name}: the JDK receives what we send, for any source and for ours`, async (t) => {
    await openBoth(t, family)
    await first(`join ${group}`)
    await second(`join ${group} ${host(1)}`)
    const connection = await open(t, { family, multicastInterface: 'eth0' })
    await connection.writeBatch(
      SIZES.map((size) => Buffer.alloc(size, 'c')),
      { address: group, port: PORT },
    )
    const sender = InetAddress.ofLiteral(host(1)).getHostAddress()
    for (const peer of [first, second]) {
      for (const size of SIZES) t.is(await peer('receive'), `${sender} ${'c'.repeat(size)}`)
    }
  })

  test(`${name}: keys answer as the JDK's do`, async (t) => {
    await openBoth(t, family)
    const ours = imitate(await open(t, { family }))
    const [one, two] = [host(2), host(3)]
    const [wildcard, foreign] = kind.family === 4 ? ['0.0.0.0', 'fd01::2'] : ['::', '10.1.0.2']
    const script = `join ${group}; join ${group}; join ${group} ${one}; join ${one}; join ${other} ${wildcard};
      join ${other} ${group}; join ${other} ${foreign}; join ${other} ${one}; join ${other} ${two}; join ${other} ${one};
      join ${other}; block 0 ${one}; block 0 ${one}; block 0 ${wildcard}; block 0 ${group}; block 0 ${foreign};
      unblock 0 ${two}; unblock 0 ${one}; unblock 0 ${one}; block 1 ${two}; unblock 1 ${two}; drop 0; drop 0;
      block 0 ${one}; unblock 0 ${one}; join ${group}; drop 1; join ${other}; drop 2; join ${other};
      close; isValid 3; block 3 ${one}; drop 3; join ${group}`
    for (const command of script.split(/;\s+/)) t.is(ours(command), await first(command), command)
  })
}

// A real Grizzly connection as the sender, and as the receiver.
import { createInterface } from 'node:readline'
import { subscribe } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { open, range } from '../write/support.mjs'
import { grizzlyJar } from './grizzly-jar.mjs'
import { compileJava, JDK } from './java.mjs'

const { test, lab } = useLab({ needs: [...JDK, 'mvn'] })

const PORT = 5006
/** Runs of one size for the offload, odd sizes between them, and one datagram of several fragments. */
const TEXTS = [...Array(100).fill(200), ...range(40).map((each) => 5 + each * 31), 20_000].map((size, index) =>
  `${index}-`.padEnd(size, 'x'),
)

const read = []
let ask
test.before(async () => {
  const java = compileJava(new URL('GrizzlyPeer.java', import.meta.url), { classPath: [grizzlyJar()] })
  const child = java.spawn(lab.sender1, [PORT])
  let [asked, answered] = [1, 0]
  child.stderr.pipe(process.stderr)
  createInterface(child.stdout).on('line', (line) => (line === 'done' ? answered++ : read.push(line.slice(5))))
  ask = (...words) => {
    child.stdin.write(`${words.join(' ')}\n`)
    asked++
    return until(() => answered === asked, 120_000)
  }
})

const WAYS = {
  'single writes': (connection, to) => Promise.all(TEXTS.map((text) => connection.write(text, to))),
  'a batch': (connection, to) =>
    connection.writeBatch(
      TEXTS.map((text) => Buffer.from(text)),
      to,
    ),
}

for (const { family, own, peer, group, source } of [
  { family: 4, own: '10.1.0.1', peer: '10.1.0.2', group: '232.6.0.1', source: true },
  { family: 6, own: 'fd01::1', peer: 'fd01::2', group: 'ff15::6', source: false },
]) {
  test(`IPv${family}: Grizzly reads our unicast and multicast, datagram for datagram`, async (t) => {
    await ask('join', group, ...(source ? [own] : []))
    const connection = await open(t, { family, multicastInterface: 'eth0' })
    for (const address of [peer, group]) {
      for (const [way, send] of Object.entries(WAYS)) {
        await send(connection, { address, port: PORT })
        await until(() => read.length >= TEXTS.length)
        t.deepEqual(read.splice(0), TEXTS, `${way} to ${address}`)
      }
    }
  })

  test(`IPv${family}: we read Grizzly's unicast and multicast, and it reads our answer`, async (t) => {
    const options = { group, port: 5007, interface: 'eth0', source: source ? peer : null, unicast: true }
    const connection = await subscribe(options)
    t.teardown(() => connection.terminate())
    for (const destination of [own, group]) {
      await ask('send', destination, 5007, ...TEXTS)
      const got = await Promise.all(TEXTS.map(() => connection.read({ timeout: 30_000 })))
      t.deepEqual(
        got.map(({ data }) => String(data)),
        TEXTS,
      )
      t.like(got[0], { address: peer, port: PORT, destination })
      await connection.write('thanks', got[0])
      t.is(await until(() => read.shift()), 'thanks')
    }
  })
}

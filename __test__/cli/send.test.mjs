// send, as the receiver of the lab hears it.
import { randomBytes } from 'node:crypto'
import { subscribe, UdpConnection } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { inetcast, main, range, records, send, start } from './support.mjs'

const { test, lab } = useLab()
const GROUP = '239.1.1.1:5000 -i eth0'

/** Returns a function that waits for so many datagrams. */
async function hear(t, opening = subscribe({ group: ['239.1.1.1', 'ff15::1'], port: 5000, interface: 'eth0' })) {
  const connection = await opening
  t.teardown(() => connection.close())
  const heard = []
  connection.on('message', (_, datagram) => heard.push(datagram))
  return (count) => until(() => heard.length >= count && heard)
}
const texts = (datagrams) => datagrams.map(({ data }) => String(data))

test('standard input is cut into datagrams of one size, however it is read', async (t) => {
  const heard = await hear(t)
  const input = randomBytes(1316 * 150 + 7)
  const { stdout } = await send(lab.sender1, `${GROUP} --rate 2k`, input)
  t.regex(stdout, /^Sent 151 datagrams \(197 kB\) to 239.1.1.1:5000 on eth0 in \d+\.\d s\n$/)
  const datagrams = await heard(151)
  t.true(datagrams.slice(0, -1).every(({ size }) => size === 1316))
  t.true(Buffer.concat(datagrams.map(({ data }) => data)).equals(input))
})

test('--lines sends each line as it comes, and --count ends it with the input still open', async (t) => {
  const heard = await hear(t)
  const sender = start(lab.sender1, main, 'send [ff15::1%eth0]:5000 --lines --count 3 --json')
  sender.child.stdin.write('one\n\ntw')
  await heard(2)
  sender.child.stdin.write('o\nthree\n')
  const { code, stdout } = await sender.ended
  t.is(code, 0)
  t.like(records(stdout), [
    { type: 'summary', address: 'ff15::1', port: 5000, interface: 'eth0', datagrams: 3, bytes: 9 },
  ])
  t.deepEqual(texts(await heard(3)), ['one\n', '\n', 'two\n'])
})

test('a line too long for a datagram is refused, after those before it', async (t) => {
  const heard = await hear(t)
  const { code, stderr } = await inetcast(`send ${GROUP} --lines`, { input: `fits\n${'x'.repeat(65_507)}\n` })
  t.is(code, 2)
  t.regex(stderr, /Line 2 is over the 65507 bytes/)
  t.deepEqual(texts(await heard(1)), ['fits\n'])
})

test("generated datagrams are numbered, and ffmpeg's parameters are taken", async (t) => {
  const heard = await hear(t)
  lab.sender1.sh('ip addr add 10.1.0.77/24 dev eth0')
  await send(lab.sender1, 'udp://239.1.1.1:5000?pkt_size=18&localaddr=10.1.0.77 --generate --rate 5k --count 150')
  await send(lab.sender1, `${GROUP} --generate --size 1 --rate 5k --count 12`)
  const datagrams = await heard(162)
  const long = range(150).map((n) => `${String(n).padStart(16, '0')}..`)
  t.deepEqual(texts(datagrams), [...long, ...'012345678901'])
  t.deepEqual([datagrams[0].address, datagrams[150].address], ['10.1.0.77', '10.1.0.2'])
})

for (const rate of ['--rate 100', '--bitrate 80k']) {
  test(`no datagram goes before its time at ${rate}`, async (t) => {
    const heard = await hear(t)
    const { stdout } = await send(lab.sender1, `${GROUP} --generate --size 100 --count 51 ${rate} --json`)
    t.true(records(stdout)[0].elapsed >= 499)
    t.is((await heard(51)).length, 51)
  })
}

test('--duration and Ctrl-C end it with a true summary', async (t) => {
  const heard = await hear(t)
  const [timed] = records((await send(lab.sender1, `${GROUP} --generate --duration 300ms --json`)).stdout)
  t.true(timed.datagrams >= 1 && timed.datagrams <= 1 + timed.elapsed / 99)
  const sender = start(lab.sender1, main, `send ${GROUP} --generate --rate 200 --json`)
  await heard(timed.datagrams + 5)
  const { code, stdout } = await sender.interrupt()
  t.is(code, 0)
  const total = timed.datagrams + records(stdout)[0].datagrams
  t.is((await heard(total)).length, total)
})

test('it sends to a host, as far as --ttl allows', async (t) => {
  const heard = await hear(t, UdpConnection.open({ port: 5001 }))
  lab.setFile('/etc/hosts', '10.1.0.1 receiver.test\n')
  await send(lab.far, 'receiver.test:5001 --ttl 1', 'one hop')
  await send(lab.far, 'receiver.test:5001 --ttl 2', 'two hops')
  t.deepEqual(texts(await heard(1)), ['two hops'])
})

test('it sends to a broadcast address, and to a link-local one', async (t) => {
  const heard = await hear(t, UdpConnection.open({ family: 6, port: 5002 }))
  await send(lab.sender1, '10.1.0.255:5002', 'all')
  await send(lab.sender1, '[fe80::1%eth1]:5002', 'one')
  t.like(await heard(2), [{ destination: '10.1.0.255' }, { address: 'fe80::2%eth1' }])
})

test('a slow link holds it back, and nothing is lost', async (t) => {
  const heard = await hear(t)
  lab.sender2.sh('tc qdisc add dev eth0 root tbf rate 20mbit burst 10k limit 10m')
  const { stdout } = await send(lab.sender2, `${GROUP} --generate --rate 1G --count 1000 --json`)
  t.is(records(stdout)[0].datagrams, 1000)
  // The bucket's timer may run on another processor than the sender, and veth then changes the order.
  const numbers = texts(await heard(1000)).map(parseFloat)
  t.deepEqual(
    numbers.toSorted((a, b) => a - b),
    range(1000),
  )
})

test('empty input sends nothing, and points to --generate', async (t) => {
  const { code, stdout, stderr } = await inetcast(`send ${GROUP} --count 5`)
  t.is(code, 0)
  t.regex(stdout, /^Sent 0 datagrams/)
  t.regex(stderr, /use --generate/)
})

test('a datagram that the system refuses is exit code 1', async (t) => {
  const { code, stdout, stderr } = await inetcast('send 10.9.0.1:5000', { input: 'x' })
  t.is(code, 1)
  t.regex(stdout, /^Sent 0 datagrams/)
  t.regex(stderr, /^inetcast: .*ENETUNREACH.*\n$/)
})

test('a name with both families is taken in that of localaddr', async (t) => {
  lab.setFile('/etc/hosts', '10.1.0.1 both.test\nfd01::1 both.test\n')
  const heard = await hear(t, UdpConnection.open({ family: 6, port: 5009 }))
  for (const [index, from] of ['fd01::2', '10.1.0.2'].entries()) {
    await send(lab.sender1, `both.test:5009?localaddr=${from}`, 'x')
    t.is((await heard(index + 1))[index].address, from)
  }
})

test('a paced run prints no warning', async (t) => {
  t.like(await send(lab.sender1, `${GROUP} --generate --size 20 --rate 20k --count 10000`), { code: 0, stderr: '' })
})

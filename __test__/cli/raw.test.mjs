// listen --raw, with readers that are slow, stuck or gone.
import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { useLab } from '../lab/index.mjs'
import { inetcast, listen, main, numbersIn, Running, range, records, send, shell, start } from './support.mjs'

const { test, lab } = useLab()
const GROUP = '239.1.1.1:5000 -i eth0'
const groupOf = ({ stderr }) => records(stderr, 'summary')[0].groups[0]
const generate = (count) => send(lab.sender1, `${GROUP} --generate --size 1000 --rate 5k --count ${count}`)

test('standard output has the payloads and nothing else', async (t) => {
  const payloads = [randomBytes(1316), Buffer.alloc(0), randomBytes(60_000), Buffer.from('\x1b[2J')]
  const listener = await listen(lab, `${GROUP} --raw --count 4`)
  await lab.sender1.send({ to: '239.1.1.1', port: 5000, payloads })
  const { code, bytes, stderr } = await listener.ended
  t.is(code, 0)
  t.true(bytes.equals(Buffer.concat(payloads)))
  t.regex(stderr, /summary .* datagrams=4 /)
})

test('a stalled reader gets all that arrived, in order', async (t) => {
  const listener = await listen(lab, `${GROUP} --raw --json --count 2000`, { stalled: true })
  await generate(2000)
  listener.resume()
  const result = await listener.ended
  t.deepEqual(numbersIn(result.bytes, 1000), range(2000))
  t.like(groupOf(result), { datagrams: 2000, backlog: 0, backlogDrops: 0 })
})

test('the end of --duration waits for a stalled reader', async (t) => {
  const sender = start(lab.sender1, main, `send ${GROUP} --generate --size 1000 --rate 2k --duration 100`)
  t.teardown(() => sender.interrupt())
  await inetcast(`listen ${GROUP} --count 1`)
  // The silent group is explained as the time runs out, which shows when that is.
  const listener = await listen(lab, `${GROUP} 239.1.1.2:5000 --raw --json --duration 1`, { stalled: true })
  await listener.prints(/"silence"/)
  // Longer than a reader is given after Ctrl-C.
  await sleep(1200)
  listener.resume()
  const result = await listener.ended
  const { datagrams, backlog } = groupOf(result)
  t.true(datagrams > 0)
  t.deepEqual([result.code, backlog, result.bytes.length], [1, 0, datagrams * 1000])
})

test('behind a stuck reader the backlog is bounded, drops are told, and Ctrl-C still ends it', async (t) => {
  // 256 groups leave each a backlog of 1 MiB.
  const others = range(255).map((n) => `239.2.0.${n}:6000`)
  const listener = await listen(lab, `${GROUP} ${others.join(' ')} --raw --json`, { stalled: true })
  await generate(4000)
  await listener.prints(/"loss"/)
  listener.child.kill('SIGINT')
  await new Promise((resolve) => listener.child.on('exit', resolve))
  listener.resume()
  const { datagrams, backlog, backlogDrops, kernelDrops } = groupOf(await listener.ended)
  t.true(backlog > 0 && backlog <= 1024 && backlogDrops > 1000, `${backlog} ${backlogDrops}`)
  t.is(datagrams + backlog + backlogDrops + kernelDrops, 4000)
})

test('Ctrl-C prints the summary even though it ends the reader too', async (t) => {
  const listener = await listen(lab, `${GROUP} --raw --json`, { stalled: true })
  await generate(1000)
  listener.child.kill('SIGSTOP')
  listener.child.stdout.destroy()
  listener.child.kill('SIGINT')
  listener.child.kill('SIGCONT')
  const result = await listener.ended
  t.is(result.code, 0)
  t.true(groupOf(result).datagrams > 0)
})

for (const mode of ['--raw', '--datagrams', '--interval 10ms', '--json --interval 10ms']) {
  test(`listen ${mode} | head ends quietly`, async (t) => {
    const script = `{ inetcast listen ${GROUP} ${mode}; echo "exit $?" >&2; } | head -c 10`
    const pipeline = new Running(lab.receiver.spawn('sh', ['-c', script], shell(t)))
    const timer = setInterval(() => lab.sender1.send({ to: '239.1.1.1', port: 5000, payloads: ['0123456789'] }), 20)
    const { bytes, stderr } = await pipeline.ended
    clearInterval(timer)
    t.is(bytes.length, 10)
    t.regex(stderr, /^(.*listening on eth0\n)?exit 0\n$/)
  })
}

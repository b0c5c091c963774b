import { example, range, records } from '../cli/support.mjs'
import { useLab } from '../lab/index.mjs'

const { test, lab } = useLab()

test('each thread gets its own groups of a shared port, and only those', async (t) => {
  const groups = range(5).map((n) => `239.1.1.${n + 1}`)
  const program = await example(lab, 'worker-groups.mjs', ['2', '5000', 'eth0', ...groups])
  for (const [index, to] of [...groups, '239.1.1.99'].entries()) {
    await lab.sender1.send({ to, port: 5000, payloads: range(index + 1).map(() => 'abc') })
  }
  // A probe's answer shows that the link has delivered what was sent before it.
  await lab.sender1.run(({ require }) => require('inetcast').InetAddress.ofLiteral('10.1.0.1').isReachable(30_000))
  const { code, stdout } = await program.interrupt()
  t.is(code, 0)
  const threads = records(stdout.replace(/.*\n/, ''))
  t.not(threads[0].thread, threads[1].thread)
  const share = (...numbers) => Object.fromEntries(numbers.map((n) => [`239.1.1.${n}`, { datagrams: n, bytes: 3 * n }]))
  t.deepEqual(
    threads.map(({ groups }) => groups),
    [share(1, 3, 5), share(2, 4)],
  )
})

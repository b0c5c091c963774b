// Runs every command of docs/command.md and of --help, beside a feed.
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { useLab } from '../lab/index.mjs'
import { root, until } from '../support.mjs'
import { inetcast, main, Running, shell, start } from './support.mjs'

const { test, lab } = useLab()

test.before(() => {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n10.3.0.2 far.test\n')
  for (const group of ['232.1.1.1', '239.1.1.1']) {
    start(lab.sender1, main, `send ${group}:5000 -i eth0 --generate --rate 100 --duration 5m`)
  }
})

async function check(t, command) {
  const options = shell(t)
  const capture = join(options.cwd, 'capture.ts')
  writeFileSync(capture, Buffer.alloc(command.includes('< capture.ts') ? 18_800 : 0))
  const isEndless = /listen|--watch/.test(command) && !/--count|--duration/.test(command)
  const running = new Running(lab.receiver.spawn('sh', ['-c', isEndless ? `exec ${command}` : command], options))
  if (isEndless) {
    await until(() => /present|source=/.test(running.stdout) || statSync(capture).size > 0 || running.child.exitCode)
    running.interrupt()
  }
  const { code, stderr } = await running.ended
  t.is(code, 0, `${command}\n${stderr}`)
}

async function checkAll(t, commands) {
  t.true(commands.length > 10)
  const queue = commands.values()
  const work = async () => {
    for (const command of queue) await check(t, command)
  }
  await Promise.all([work(), work(), work()])
}

test('the commands of the manual succeed', async (t) => {
  const manual = readFileSync(join(root, 'docs/command.md'), 'utf8')
  await checkAll(
    t,
    [...manual.matchAll(/^```sh\n(.*?)\n```$/gms)].flatMap(([, block]) => block.split('\n')),
  )
})

test('the examples of --help succeed', async (t) => {
  const topics = ['--help', 'interfaces', 'resolve', 'reach', 'listen', 'send']
  const helps = await Promise.all(topics.map((topic) => inetcast(['help', topic])))
  const examples = helps.flatMap(({ stdout }) => stdout.split('Examples:\n')[1].match(/(?<=^ {2}).*/gm))
  await checkAll(t, [...new Set(examples)])
})

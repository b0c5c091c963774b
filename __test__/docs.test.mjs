// Runs every JavaScript block of the manual as a program of its own, and checks the links between its pages.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ava from 'ava'
import { useLab } from './lab/index.mjs'
import { root } from './support.mjs'

const { test, lab } = useLab()
const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
)
const textOf = (page) => readFileSync(join(root, page), 'utf8')

test.before(() => {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n::1 localhost\n10.3.0.2 far.test\n')
  return lab.sender1.run(async ({ require }) => {
    const sender = await require('inetcast').UdpConnection.open({ multicastInterface: 'eth0' })
    let sequence = 0
    const timer = setInterval(() => {
      const data = Buffer.alloc(64)
      data.writeUInt32BE(sequence++)
      for (const address of ['232.1.1.1', '239.1.1.1']) sender.write(data, { address, port: 5000 })
      if (sequence === 100_000) clearInterval(timer)
    }, 2)
  })
})

for (const page of pages) {
  for (const [index, [, input]] of [...textOf(page).matchAll(/^```js\r?\n(.*?)^```/gms)].entries()) {
    test(`${page}, example ${index + 1}`, async (t) => {
      const result = await lab.receiver.exec(process.execPath, ['--input-type=module'], { input, cwd: root })
      t.is(result.code, 0, result.stderr)
    })
  }
}

ava('every link leads to a file, and to a heading in it', (t) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-')
  for (const page of pages) {
    for (const [, path, anchor] of textOf(page).matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)]+))?\)/g)) {
      const target = path ? join(dirname(page), path) : page
      t.true(existsSync(join(root, target)), `${page} links to ${target}`)
      if (!anchor) continue
      const headings = [...textOf(target).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => slug(heading))
      t.true(headings.includes(anchor), `${page} links to ${target}#${anchor}`)
    }
  }
})

// Every name that docs/java.md offers as a counterpart exists.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import * as namespace from 'inetcast'
import { root } from '../support.mjs'

const inetcast = { ...namespace }

/** The classes behind a heading of the page, where they are not named as in Java. */
const COUNTERPARTS = {
  UDPNIOConnection: ['UdpConnection'],
  NIOConnection: ['UdpConnection'],
  AbstractNIOAsyncQueueWriter: ['UdpConnection', 'UdpTransport'],
}

function membersOf(value) {
  const names = []
  for (const start of [value, value?.prototype]) {
    for (let each = start; each instanceof Object && each !== Function.prototype; each = Object.getPrototypeOf(each)) {
      names.push(...Object.getOwnPropertyNames(each))
    }
  }
  return names
}

/** Options, fields and events, which exist only in the declarations. */
function declaredFields() {
  const dist = join(root, 'dist')
  const files = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.d.ts'))
  const text = files.map((name) => readFileSync(join(dist, name), 'utf8')).join('\n')
  return [...text.matchAll(/^ +(?:readonly )?(\w+)\??:/gm)].map(([, name]) => name)
}

/** The names in a cell's code, without their arguments or what they are members of. */
const namesIn = (cell) =>
  [...cell.matchAll(/`([^`]+)`/g)]
    .map(([, code]) => code.replace(/^(await|new) ?|\(.*|'/g, '').replace(/.*\./, ''))
    .filter(Boolean)

test('the "Here" column of the Java page names only what exists', (t) => {
  const page = readFileSync(join(root, 'docs', 'java.md'), 'utf8')
  const rows = page.split('## Members')[1].match(/^\|.*/gm)
  const anywhere = new Set([...Object.entries(inetcast).flatMap(([name, value]) => [name, ...membersOf(value)])])
  for (const name of declaredFields()) anywhere.add(name)
  let [members, checked] = [new Set(), 0]
  for (const [java, here] of rows.map((row) => row.split('|').slice(1))) {
    const heading = /\*\*(.+)\*\*/.exec(java)?.[1].split(', ')
    if (heading) {
      const classes = heading.flatMap((name) => COUNTERPARTS[name] ?? name)
      for (const name of classes) t.is(typeof inetcast[name], 'function', name)
      members = new Set(classes.flatMap((name) => membersOf(inetcast[name])))
    }
    const same = here.includes('the same') ? namesIn(java) : []
    for (const name of same) t.true(members.has(name), name)
    for (const name of namesIn(here)) t.true(anywhere.has(name), name)
    checked += same.length + namesIn(here).length
  }
  t.true(checked > 100, `${checked} names`)
})

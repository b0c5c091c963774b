// Every value and member that a release declared is there when the product runs.
import { createRequire } from 'node:module'
import { useLab } from '../lab/index.mjs'
import { read } from './declarations.mjs'
import { ENTRIES, releases } from './releases.mjs'

const { test } = useLab()
const require = createRequire(import.meta.url)

function checkMembers(t, title, owner, members) {
  for (const { name, parameters, isOptional } of members) {
    if (isOptional || name === 'constructor') continue
    const key = name.startsWith('[Symbol.') ? Symbol[name.slice(8, -1)] : name
    t.true(parameters ? typeof owner[key] === 'function' : key in owner, `${title}.${name}`)
  }
}

for (const { version, textOf, samples, socketMethods, constants } of releases) {
  for (const [entry, file] of Object.entries(ENTRIES)) {
    test(`${version}: ${entry} has its exports, for require and for import`, async (t) => {
      const imported = await import(entry)
      for (const { name, kind, members } of read(textOf(file)).declarations.filter(({ isValue }) => isValue)) {
        const value = require(entry)[name]
        t.true(kind === 'const' ? value !== undefined : typeof value === 'function', name)
        t.is(imported[name], value, name)
        t.is(imported.default[name], value, name)
        const statics = members.filter(({ has }) => has('static'))
        checkMembers(t, name, value, statics)
      }
    })
  }

  test(`${version}: what the product hands out has its members`, async (t) => {
    const values = await samples(t, require('inetcast'))
    for (const { name, kind, members, isExported } of read(textOf('index.d.ts')).declarations) {
      if (!(name in values) && !(kind === 'class' && isExported)) continue
      const own = members.filter(({ has }) => !has('static'))
      checkMembers(t, name, values[name], own)
    }
  })

  test(`${version}: a socket of inetcast/dgram has its methods`, (t) => {
    const socket = require('inetcast/dgram').createSocket('udp4')
    for (const name of socketMethods) t.is(typeof socket[name], 'function', String(name))
    socket.close()
  })

  test(`${version}: the constants have their values`, (t) => {
    t.like(require('inetcast'), constants)
  })
}

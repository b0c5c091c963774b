// What shows only from outside a process, or a compiler: loading, types, staying alive, and uncaught exceptions.
import { spawn } from 'node:child_process'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import test from 'ava'
import dgram, { createSocket, Socket } from 'inetcast/dgram'
import { finished } from '../lab/host.mjs'
import { inChild, root } from '../support.mjs'

const require = createRequire(import.meta.url)

/** Runs `fn` for each module, and checks that both print `expected` and exit by themselves. */
async function both(t, fn, expected) {
  for (const name of ['node:dgram', 'inetcast/dgram']) {
    const outcome = await inChild(fn, { args: [name], flags: ['--expose-gc'], timeout: 30_000 })
    t.deepEqual(outcome, { code: 0, signal: null, stdout: expected, stderr: '' }, name)
  }
}

test('default import, named imports and require agree', (t) => {
  const required = require('inetcast/dgram')
  for (const module of [dgram, required, required.default]) {
    t.is(module.createSocket, createSocket)
    t.is(module.Socket, Socket)
  }
  t.true(createSocket('udp4').close() instanceof Socket)
})

test("the types are interchangeable with Node's", async (t) => {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin', 'tsc')
  const { code, stdout } = await finished(spawn(process.execPath, [tsc, '-p', join(root, '__test__/dgram/types')]))
  t.deepEqual({ code, stdout }, { code: 0, stdout: '' })
})

test('unbound, unreferenced and closed sockets let the process exit', (t) =>
  both(
    t,
    ({ require }, name) => {
      const { createSocket } = require(name)
      createSocket('udp4').on('message', () => {})
      createSocket('udp4').unref().bind(0, '127.0.0.1')
      createSocket('udp4').bind(0, '127.0.0.1', function () {
        this.unref().send('x', 9, () => console.log('sent'))
      })
      createSocket('udp4').bind(0, '127.0.0.1', function () {
        this.close()
      })
    },
    'sent\n',
  ))

test('a bound socket keeps the process alive, with no listener and nothing referring to it', (t) =>
  both(
    t,
    ({ require }, name) => {
      require(name).createSocket('udp4').unref().ref().bind(0, '127.0.0.1')
      setTimeout(globalThis.gc, 20).unref()
      setTimeout(() => process.stdout.write('alive', () => process.exit()), 200).unref()
    },
    'alive',
  ))

test('exceptions of listeners and callbacks are uncaught ones, and cost no message', (t) =>
  both(
    t,
    ({ require }, name) => {
      const counts = {}
      const socket = require(name).createSocket('udp4', (data) => {
        if (String(data) === '49') socket.close()
        throw new Error('listener')
      })
      process.on('uncaughtException', ({ message }, origin) => {
        counts[`${origin} ${message}`] = (counts[`${origin} ${message}`] ?? 0) + 1
      })
      process.on('exit', () => console.log(Object.entries(counts).sort().join(' ')))
      socket.bind(0, '127.0.0.1', () => {
        for (let count = 0; count < 50; count++) {
          socket.send(`${count}`, socket.address().port, () => {
            throw new Error('callback')
          })
        }
      })
    },
    'uncaughtException callback,50 uncaughtException listener,50\n',
  ))

test('a close that waits for the bind happens, though a call before it throws', async (t) => {
  const program = ({ require }) => {
    const lookup = (host, _, callback) => {
      if (host === 'bad') throw new Error('on purpose')
      setImmediate(callback, null, host)
    }
    process.on('uncaughtException', ({ message }) => console.log(message))
    const socket = require('inetcast/dgram').createSocket({ type: 'udp4', lookup })
    socket.connect(9, 'bad')
    socket.close(() => console.log('closed'))
  }
  const { code, stdout } = await inChild(program)
  t.deepEqual([code, stdout.trim().split('\n').sort()], [0, ['closed', 'on purpose']])
})

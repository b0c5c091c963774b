// The programs of each released manual still run, with the results that it stated.
import { useLab } from '../lab/index.mjs'
import { programsIn, runProgram, startFeeds } from '../programs.mjs'
import { until } from '../support.mjs'
import { releases } from './releases.mjs'

const { test, lab } = useLab()

test.before(() => startFeeds(lab))

/** Listens with node:dgram on another host. Returns a function that gives the sizes of what has arrived. */
async function hear(t, { group, on, port }) {
  const listen = async ({ require, state }, group, on, port) => {
    const sizes = []
    const socket = require('node:dgram').createSocket({ type: 'udp4', recvBufferSize: 4 << 20 })
    socket.on('message', (data) => sizes.push(data.length))
    await require('node:events').once(socket.bind(port), 'listening')
    if (group) socket.addMembership(group, on)
    Object.assign(state, { socket, sizes })
  }
  await lab.sender1.run(listen, group, on, port)
  t.teardown(() => lab.sender1.run(({ state }) => new Promise((resolve) => state.socket.close(resolve))))
  return () => lab.sender1.run(({ state }) => state.sizes)
}

for (const { version, textOf, results } of releases) {
  for (const section of textOf('manual.md').split(/^## /m)) {
    const [title] = section.split('\n')
    for (const program of programsIn(section)) {
      test(`${version}: ${title}`, async (t) => {
        const { prints = /^$/, epilogue = '', sends } = results[title]
        const heard = sends && (await hear(t, sends))
        const { code, stdout, stderr } = await runProgram(lab, `${program}\n${epilogue}`)
        t.is(code, 0, stderr)
        t.regex(stdout + stderr, prints)
        if (!sends) return
        await until(async () => (await heard()).length >= sends.sizes.length)
        t.deepEqual((await heard()).slice(0, sends.sizes.length), sends.sizes)
      })
    }
  }
}

// The memory of a receiver. Each round has a new process.
import { setTimeout as sleep } from 'node:timers/promises'
import { Receiver } from '../harness/receiver.mjs'
import { worst } from './targets.mjs'

const SIZE = 1316
const RATE = 100_000

async function withReceiver(link, peer, settings, use) {
  const receiver = await Receiver.start(link, peer, { size: SIZE, rate: RATE, ...settings })
  return use(receiver, receiver.program).finally(() => receiver.program.close())
}

const backlog = (link, peer, seconds) =>
  withReceiver(link, peer, { stall: 700 }, async (receiver, program) => {
    await receiver.feed(0.3, { rate: 10_000 })
    const before = program.footprint().resident
    const added = () => program.footprint().resident - before
    async function addedWith(mebibytes) {
      let held
      program.signal('SIGUSR2')
      await sleep(20)
      const { offered, lost } = await receiver.feed((mebibytes * 2 ** 20) / SIZE / RATE, { burst: 16 }, async () => {
        await sleep(20)
        held = added()
      })
      if (offered < 0.9 * RATE) throw new Error(`was offered only ${Math.round(offered)} datagrams a second`)
      if (lost > 0) throw new Error(`lost ${lost}% of what should have waited`)
      return held
    }
    const small = await addedWith(10)
    const large = await addedWith(40)
    await sleep(seconds * 1000)
    return { small, large, kept: added() }
  })

const settled = (program) => sleep(300).then(() => program.footprint())

/** The feed is long enough to go round a ring of 64 MiB. */
async function inUse(link, peer, seconds) {
  const bare = { ...peer, settings: { connections: 0 } }
  const none = await withReceiver(link, bare, {}, (_, program) => settled(program))
  return withReceiver(link, peer, {}, async (receiver, program) => {
    const opened = await settled(program)
    await receiver.feed(seconds)
    return { opened: opened.resident - none.resident, used: program.footprint().resident - none.resident }
  })
}

async function idle(link, peer, seconds) {
  const none = await withReceiver(link, peer, { connections: 0 }, (_, program) => settled(program))
  return withReceiver(link, peer, { connections: 500 }, async (receiver, program) => {
    const opened = await settled(program)
    await receiver.feed(0.2, { rate: 10_000 })
    const used = await settled(program)
    const before = program.cpu()
    await sleep(seconds * 1000)
    return {
      opened: opened.resident - none.resident,
      used: used.resident - none.resident,
      threads: used.threads - none.threads,
      busy: (program.cpu() - before) / 1000 / seconds,
    }
  })
}

export const memory = {
  backlog: {
    title: 'Resident memory while datagrams wait for a stalled JavaScript, and after',
    peers: ['batch'],
    figures: { small: 'MiB added, 10 MiB waiting', large: 'MiB added, 40 MiB waiting', kept: 'MiB added, afterwards' },
    rounds: 3,
    seconds: 3,
    start: (link, peer) => ({ measure: (seconds) => backlog(link, peer, seconds) }),
    targets: [worst('small', 'batch', 15), worst('large', 'batch', 60), worst('kept', 'batch', 10)],
  },
  'ring-memory': {
    title: 'Resident memory of a packet ring, against no connection',
    peers: ['batch', 'ring', 'ring-100'],
    figures: { opened: 'MiB added', used: 'MiB added, after 1316 B at 100,000 a second' },
    rounds: 2,
    seconds: 0.5,
    start: (link, peer) => ({ measure: (seconds) => inUse(link, peer, seconds) }),
  },
  idle: {
    title: '500 idle connections, against none',
    peers: ['dgram', 'batch'],
    figures: {
      opened: 'MiB added',
      used: 'MiB added, after 4 datagrams each',
      threads: 'Threads added',
      busy: 'CPU, µs a second',
    },
    rounds: 3,
    seconds: 1,
    start: (link, peer) => ({ measure: (seconds) => idle(link, peer, seconds) }),
    targets: [worst('opened', 'batch', 32), worst('used', 'batch', 32), worst('threads', 'batch', 1)],
  },
}

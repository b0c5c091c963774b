// Sending: what it costs, and what happens to memory when the link is too slow.
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Program } from '../harness/program.mjs'
import { median } from '../harness/report.mjs'
import { ratio, worst } from './targets.mjs'

/** The datagrams that have reached a socket of the far host, read or dropped. */
function arrivals() {
  const [names, values] = readFileSync('/proc/net/snmp', 'utf8')
    .match(/^Udp: .*/gm)
    .map((line) => line.split(' '))
  return Number(values[names.indexOf('InDatagrams')]) + Number(values[names.indexOf('RcvbufErrors')])
}

/** The clock ticks for which a core has been busy, and those of them that it spent in soft interrupts. */
function ticks(core) {
  const line = new RegExp(`^cpu${core} (.*)`, 'm').exec(readFileSync('/proc/stat', 'utf8'))[1]
  const [user, nice, system, , , hard, soft] = line.split(' ').map(Number)
  return { busy: user + nice + system + hard + soft, soft }
}

// Without a socket at the far end, a segmented send would never be split, and would look far cheaper than it is.
const sending = (settings) => async (link, peer) => {
  const port = link.takePorts(1)
  const sink = await Program.start(link.spawnSink(port))
  const program = await Program.start(link.spawn(peer.command, { ...settings, port })).catch(async (error) => {
    await sink.close()
    throw error
  })
  async function measure(seconds) {
    const before = { cpu: program.cpu(), arrivals: arrivals(), ...ticks(link.near.core) }
    const { sent } = await program.ask({ milliseconds: seconds * 1000 })
    const missing = () => sent - (arrivals() - before.arrivals)
    for (let tries = 0; missing() !== 0; tries++) {
      if (tries === 200) throw new Error(`${missing()} datagrams of ${sent} did not arrive`)
      await sleep(5)
    }
    const cpu = (program.cpu() - before.cpu) / sent
    // veth runs the far host's receiving in a soft interrupt of the sender's core, on the sender's clock.
    const { busy, soft } = ticks(link.near.core)
    return { cpu, own: cpu * (1 - (soft - before.soft) / (busy - before.busy)), sent: sent / seconds }
  }
  return { program, measure, warmUp: measure, close: () => sink.close() }
}

const cost = (title, settings, peers, targets) => ({
  title,
  peers: ['send', ...peers],
  figures: { cpu: 'CPU, ns a datagram', sent: 'Sent a second' },
  start: sending(settings),
  targets,
})

/** With a link that takes no segmented packets, so that the cost of splitting them stays with the sender. */
const sendingSplit = (settings) => async (link, peer) => {
  const limit = (segments) => link.near.host.sh(`ip link set eth0 gso_max_segs ${segments}`)
  const contender = await sending(settings)(link, peer)
  const measure = (seconds) => {
    limit(1)
    return contender.measure(seconds).finally(() => limit(65_535))
  }
  return { ...contender, measure }
}

/** Measures each turn twice: as it is, and with a shaper on an interface that the datagrams do not leave by. */
const sendingBesideShaper = (settings) => async (link, peer) => {
  const contender = await sending(settings)(link, peer)
  async function after(script, seconds) {
    link.near.host.sh(script)
    // What the sender knows of shapers holds for a second.
    await sleep(1050)
    return (await contender.measure(seconds)).cpu
  }
  async function measure(seconds) {
    const cpu = await after('ip link add other up type veth', seconds)
    try {
      const shaper = 'tc qdisc add dev other root tbf rate 50mbit burst 32kb limit 64kb'
      const beside = await after(shaper, seconds)
      return { cpu, beside }
    } finally {
      link.near.host.sh('ip link del other')
    }
  }
  return { ...contender, measure }
}

async function outrun(link, peer, seconds) {
  // The link's own queue is too long to overflow, so it is the socket's buffer that fills.
  link.near.host.sh('tc qdisc add dev eth0 root tbf rate 50mbit burst 32kb limit 64mb')
  // V8 would go on doubling its young generation, which adds up to 16 MiB at a moment of its own choosing.
  const command = peer.command.toSpliced(1, 0, '--max-semi-space-size=4')
  let program
  try {
    program = await Program.start(link.spawn(command, { size: 1316, burst: 64, port: link.takePorts(1) }))
    const request = { milliseconds: seconds * 500 }
    const atStart = program.footprint().resident
    await program.ask(request)
    const halfWay = program.footprint().resident
    const { sent, refused, queued } = await program.ask(request)
    const late = program.footprint().resident - halfWay
    return { early: halfWay - atStart, late, queued: queued / 2 ** 20, refused: (100 * refused) / sent }
  } finally {
    await program?.close()
    link.near.host.sh('tc qdisc del dev eth0 root')
  }
}

const EQUAL = { size: 200, burst: 64 }
// The rounds are long because `own` is worked out from clock ticks.
const BATCHES = {
  peers: ['send', 'write-batch', 'send-floor'],
  figures: { cpu: 'CPU, ns a datagram', own: "Without the far host's share" },
  rounds: 5,
  seconds: 1,
  targets: [
    ratio('cpu', 'send', 'send-floor'),
    ratio('cpu', 'write-batch', 'send-floor'),
    ratio('own', 'send', 'write-batch'),
    ratio('own', 'send', 'send-floor'),
  ],
}

export const writer = {
  'write-batch': {
    title: 'Sending 64 datagrams of 200 B at a time',
    ...BATCHES,
    start: sending(EQUAL),
    targets: [ratio('cpu', 'send', 'write-batch'), ...BATCHES.targets],
  },
  'write-split': {
    title: 'The same, on a link that has the sender split them',
    ...BATCHES,
    start: sendingSplit(EQUAL),
  },
  'write-beside': {
    title: 'Sending 64 datagrams of 200 B at a time, with a tbf on another interface',
    peers: ['write-batch'],
    figures: { cpu: 'CPU, ns a datagram', beside: 'With the tbf' },
    rounds: 5,
    seconds: 0.5,
    start: sendingBesideShaper(EQUAL),
    targets: [
      {
        text: 'cpu of write-batch, with the tbf / without',
        peers: ['write-batch'],
        value: (samples) => {
          const without = samples('write-batch', 'cpu')
          return median(samples('write-batch', 'beside').map((sample, round) => sample / without[round]))
        },
        atMost: 1.05,
      },
    ],
  },
  'write-unequal': cost(
    'Sending 64 datagrams of 100 to 300 B at a time',
    { size: 200, spread: 100, burst: 64 },
    ['write-batch'],
    [ratio('cpu', 'send', 'write-batch')],
  ),
  'write-one': cost(
    'Sending one datagram of 200 B at a time',
    { size: 200 },
    ['write'],
    [ratio('cpu', 'send', 'write', { atLeast: 1 })],
  ),
  'write-outrun': {
    title: 'Writing 1316 B datagrams faster than a 50 Mbit/s link takes them',
    peers: ['send-flood', 'write-flood', 'write-polite'],
    figures: {
      early: 'MiB added, first half',
      late: 'MiB added, second half',
      queued: 'Longest queue, MiB',
      refused: 'Refused, %',
    },
    rounds: 3,
    seconds: 4,
    start: (link, peer) => ({ measure: (seconds) => outrun(link, peer, seconds) }),
    targets: [worst('late', 'write-flood', 8), worst('late', 'write-polite', 8), worst('refused', 'write-polite', 0)],
  },
}

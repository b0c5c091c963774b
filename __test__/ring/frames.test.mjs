// What the kernel's stack would have checked or done, and the ring's reader must: on frames that are made by hand.
import { execFileSync } from 'node:child_process'
import { accessSync, constants } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { subscribe } from 'inetcast'
import { until } from '../support.mjs'
import { ethernet, ip, udp } from './frames.mjs'
import { drain, useRingLab } from './support.mjs'

const { test, lab } = useRingLab({ needs: ['python3'] })

const FLOWS = [
  { name: 'IPv4', source: '10.8.0.2', group: '239.1.1.1', port: 5000 },
  { name: 'IPv6', source: 'fd08::2', group: 'ff15::1', port: 5000 },
]

function inject(frames, name = 'far-end') {
  const input = frames.map((frame) => `${frame.toString('hex')}\n`).join('')
  execFileSync('python3', [fileURLToPath(new URL('inject.py', import.meta.url)), name], { input })
}

async function listen(t, { group, port }, options) {
  lab.receiver.sh(`ip link show wire || ip link add wire up type veth peer name far-end; ip link set far-end up`)
  await until(() => ['wire', 'far-end'].every((name) => lab.receiver.sh(`ip link show ${name}`).includes('state UP')))
  const connection = await subscribe({ group, port, interface: 'wire', packetRing: true, ...options })
  t.teardown(() => connection.close())
  return connection
}

/** Sends `frames` and then a good one, and resolves to the texts that were delivered before that. */
async function outcome(connection, flow, frames) {
  inject([...frames, ethernet(ip(flow, udp(flow, 'end')))])
  const texts = []
  while (texts.at(-1) !== 'end') texts.push(String((await connection.read({ timeout: 30_000 })).data))
  return texts.slice(0, -1)
}

for (const flow of FLOWS) {
  const frame = (text, options) => ethernet(ip(flow, udp(flow, text), options), options)
  const isFour = flow.name === 'IPv4'

  test(`${flow.name}: options, padding and a priority tag do not hide a datagram`, async (t) => {
    const connection = await listen(t, flow)
    const padded = Buffer.concat([frame('padded'), Buffer.alloc(30, 7)])
    const frames = [frame('options', { options: true }), padded, frame('priority', { vlan: 0xa000 }), frame('')]
    t.deepEqual(await outcome(connection, flow, frames), ['options', 'padded', 'priority', ''])
  })

  test(`${flow.name}: frames for another host, VLAN, port or group are not ours`, async (t) => {
    const connection = await listen(t, flow)
    const others = [{ port: 5001 }, { group: `${flow.group}0` }, { source: flow.group }].map((change) => {
      const other = { ...flow, ...change }
      return ethernet(ip(other, udp(other, 'other'), { options: true }))
    })
    const frames = [frame('host', { to: '020000000077' }), frame('vlan', { vlan: 7 }), ...others]
    t.deepEqual(await outcome(connection, flow, frames), [])
    t.like(connection.stats(), { delivered: 1, kernelDrops: 0, filtered: 0 })
  })

  test(`${flow.name}: a damaged datagram is counted and never delivered`, async (t) => {
    const connection = await listen(t, flow)
    const bystander = await listen(t, { ...flow, port: 5001 })
    const flip = (bytes, at) =>
      bytes.map((byte, index) => (index === (at + bytes.length) % bytes.length ? ~byte : byte))
    const damaged = [flip(frame('payload'), -1), frame('cut short').subarray(0, -2)]
    // The time to live, which only the checksum of an IPv4 header covers.
    if (isFour) damaged.push(flip(frame('header'), 22))
    const unchecked = ethernet(ip(flow, udp(flow, 'no checksum', 0)))
    t.deepEqual(await outcome(connection, flow, [...damaged, unchecked]), isFour ? ['no checksum'] : [])
    t.like(connection.stats(), { kernelDrops: 3, filtered: 0 })
    t.is(bystander.stats().kernelDrops, 0)
    t.regex(connection.diagnose().find(({ code }) => code === 'KERNEL_DROPS').message, /^3 datagrams.*packet ring/)
  })

  test(`${flow.name}: fragments are put together in any order, and what cannot be is counted`, async (t) => {
    const connection = await listen(t, flow)
    const pieces = (id, text, sum) => {
      const whole = udp(flow, text.padEnd(40, '.'), sum)
      const piece = (offset, end) =>
        ethernet(ip(flow, whole.subarray(offset, end), { fragment: { id, offset, more: end < 48 } }))
      return [piece(0, 16), piece(16, 32), piece(32, 48), piece(8, 24)]
    }
    const [a, b, overlapping, damaged] = [pieces(1, 'a'), pieces(2, 'b'), pieces(3, 'c'), pieces(4, 'd', 1)]
    const frames = [a[2], b[0], a[0], a[0], b[1], b[2], a[1], overlapping[0], overlapping[3], ...damaged.slice(0, 3)]
    const texts = await outcome(connection, flow, [...frames, pieces(5, 'unfinished')[0]])
    t.deepEqual(texts, ['b'.padEnd(40, '.'), 'a'.padEnd(40, '.')])
    let told = 0
    connection.on('loss', ({ kernelDrops }) => {
      told = connection.stats().kernelDrops
      t.true(kernelDrops > 0)
    })
    await until(() => told === 3)
  })

  test(`${flow.name}: an interface with no link header works too`, async (t) => {
    try {
      accessSync('/dev/net/tun', constants.W_OK)
    } catch {
      return t.pass('this user cannot make a tun interface')
    }
    const name = `tun${flow.name.at(-1)}`
    lab.receiver.sh(`ip tuntap add ${name} mode tun; ip link set ${name} up`)
    const connection = await listen(t, flow, { interface: name })
    const packets = [ip(flow, udp({ ...flow, port: 9 }, 'other')), ip(flow, udp(flow, 'bare'), { options: true })]
    inject([...packets, ip(flow, udp(flow, 'plain'))], name)
    await until(() => connection.stats().backlog >= 2)
    t.deepEqual(await drain(connection), ['bare', 'plain'])
  })
}

// The command of 0.1.0. A run ends with `code`, or 0. Its output matches `prints`, and its errors match
// `complains`. `json` is the shape of its whole output, and `lines` are the shapes of some of its JSON Lines.
import { send } from '../../cli/support.mjs'

const time = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const eth0 = {
  name: 'eth0',
  displayName: 'eth0',
  index: Number,
  mtu: 1500,
  mac: /^(\w\w:){5}\w\w$/,
  up: true,
  loopback: false,
  pointToPoint: false,
  virtual: false,
  multicast: true,
  addresses: [
    { address: '10.1.0.1', family: 4, prefixLength: 24, broadcast: '10.1.0.255' },
    { address: 'fd01::1', family: 6, prefixLength: 64, broadcast: null },
  ],
}

const resolved = (address, family) => ({ lines: [{ name: 'localhost', address, family }] })
const reached = (host, address, more) => ({
  lines: [
    {
      host,
      address,
      reachable: true,
      method: String,
      reason: String,
      rtt: Number,
      responder: address,
      error: null,
      ...more,
    },
  ],
})
const missed = (more) => ({ code: 1, lines: [{ reachable: false, ...more }] })

const feed = { time, group: '239.1.1.1', port: 5000 }
const traffic = { datagrams: Number, bytes: Number, rate: Number, bitRate: Number, idle: Number }
const report = (type, more) => ({
  type,
  time,
  elapsed: Number,
  groups: [
    {
      group: '239.1.1.1',
      port: 5000,
      ...traffic,
      kernelDrops: 0,
      backlogDrops: 0,
      backlog: Number,
      ...more,
      sources: [{ address: '10.1.0.2', interface: 'eth0', ...traffic }],
    },
  ],
})
const joined = (...joins) => ({ lines: [{ type: 'listening', joins }] })
const sent = (datagrams, bytes, more) => ({
  lines: [
    {
      type: 'summary',
      time,
      elapsed: Number,
      address: '239.1.1.2',
      port: 5000,
      interface: 'eth0',
      datagrams,
      bytes,
      ...more,
    },
  ],
})
const misuse = { code: 2 }

/** By their arguments. */
export const runs = {
  '': misuse,
  nonsense: misuse,
  '--help': { prints: /^Usage: inetcast COMMAND/ },
  '-h': { prints: /^Usage: inetcast COMMAND/ },
  '--version': { prints: /^\d+\.\d+\.\d+/ },
  '-V': { prints: /^\d+\.\d+\.\d+/ },
  'help send': { prints: /^Usage: inetcast send/ },

  'interfaces --help': { prints: /^Usage: inetcast interfaces/ },
  interfaces: { prints: /^eth0 +\d+ +up,multicast +1500 +\S+ +10\.1\.0\.1\/24/m },
  'interfaces --json': { json: [eth0, { name: 'lo', loopback: true, mac: null }] },
  'interfaces eth0': misuse,

  'resolve -h': { prints: /^Usage: inetcast resolve/ },
  'resolve far.test --timeout 20000': { prints: /^10\.3\.0\.2\n$/ },
  'resolve localhost --ipv4 --json': resolved('127.0.0.1', 4),
  'resolve ::1 --ipv6 --json': { lines: [{ name: '::1', address: '::1', family: 6 }] },
  'resolve far.test -6': { code: 1, complains: /^inetcast: .*\n$/ },
  'resolve localhost -4 -6': misuse,

  'reach --help': { prints: /^Usage: inetcast reach/ },
  'reach far.test -4 -i eth0 --ttl 2 --method auto --json': reached('far.test', '10.3.0.2'),
  'reach far.test --ipv4 --port 22 --json': reached('far.test', '10.3.0.2', { method: 'tcp', reason: 'refused' }),
  'reach fd01::2 -6 --method tcp --json': reached('fd01::2', 'fd01::2', { method: 'tcp', reason: 'refused' }),
  'reach 10.1.0.2 --method icmp --json': reached('10.1.0.2', '10.1.0.2', { method: 'icmp', reason: 'reply' }),
  'reach 10.3.0.2 --ttl 1 --interface eth0 --json': missed({ reason: 'ttl-exceeded', responder: '10.1.0.254' }),
  'reach 10.1.0.99 --timeout 100 --json': missed({ reason: 'timeout', rtt: null, responder: null, error: null }),
  'reach far.test --ipv6 --json': missed({
    address: null,
    method: null,
    reason: 'unresolved',
    error: { code: String, message: String },
  }),
  'reach 10.1.0.2 -i absent0': { code: 1 },
  reach: misuse,

  'listen --help': { prints: /^Usage: inetcast listen/ },
  'listen 239.1.1.1:5000 --interface eth0 --count 50 --interval 100ms --json': {
    lines: [
      { type: 'listening', ...feed, joins: [{ interface: 'eth0', source: null }] },
      report('report'),
      report('summary', { datagrams: 50, bytes: 65_800 }),
    ],
  },
  'listen rtp://239.1.1.1:5000 -i 10.1.0.1 -c 1 --datagrams --json': {
    lines: [
      {
        type: 'datagram',
        ...feed,
        time: /\.\d{9}Z$/,
        source: '10.1.0.2',
        sourcePort: Number,
        interface: 'eth0',
        size: 1316,
        data: /^MDAw.*Li4u/,
      },
    ],
  },
  'listen udp://@239.1.1.1:5000?block=10.1.0.3 -i eth0 -c 2 --raw': { prints: /^(\d{16}\.{1300}){2}$/ },
  'listen 239.1.1.1:5000 -i eth0 -c 1': {
    prints:
      /Z summary group=239\.1\.1\.1:5000 source=10\.1\.0\.2 interface=eth0 rate=\S+ bitRate=\S+ datagrams=1 bytes=1316/,
  },
  'listen udp://10.1.0.2@232.1.1.1:5000 -i eth0 -i eth1 -c 1 --json': joined(
    { interface: 'eth0', source: '10.1.0.2' },
    { interface: 'eth1', source: '10.1.0.2' },
  ),
  'listen udp://232.1.1.1:5000?sources=10.1.0.2&localaddr=10.1.0.1 -c 1 --json': joined({
    interface: 'eth0',
    source: '10.1.0.2',
  }),
  'listen [ff15::1]:5000 -i eth0 --duration 100ms --json': {
    code: 1,
    lines: [
      {
        type: 'silence',
        time,
        group: 'ff15::1',
        port: 5000,
        idle: Number,
        findings: [{ code: String, severity: String, message: String, remedy: String }],
      },
      { type: 'summary', groups: [{ datagrams: 0, idle: null }] },
    ],
  },
  'listen 239.1.1.1:5000 -i absent0': { code: 1 },
  'listen 239.1.1.1 -i eth0': misuse,

  'send --help': { prints: /^Usage: inetcast send/ },
  'send 239.1.1.2:5000 --interface eth0 --ttl 4 --size 4 --json': { input: '0123456789', ...sent(3, 10) },
  'send 239.1.1.2:5000 -i eth0 --lines --json': { input: 'a\nbc\n', ...sent(2, 5) },
  'send 239.1.1.2:5000 -i eth0 --generate --rate 1k --count 5 --json': sent(5, 6580),
  'send udp://239.1.1.2:5000?localaddr=10.1.0.1&ttl=2&pkt_size=100 --generate --bitrate 8M -c 3 --json': sent(3, 300),
  'send 10.1.0.2:6000 --generate --duration 50ms --json': sent(Number, Number, {
    address: '10.1.0.2',
    port: 6000,
    interface: null,
  }),
  'send 10.99.0.1:5000 --generate -c 1': { code: 1 },
  'send 239.1.1.2:5000 -i eth0 --rate 1 --bitrate 1': misuse,
}

const addSpare = (lab) => lab.receiver.sh('ip link add spare0 up type veth peer name spare1; ip link set spare1 up')
const spare = (type) => ({ type, time, interface: { name: 'spare0', index: Number, addresses: Array } })
const zoned = { time, group: 'ff02::9', port: 5000 }

/** Runs in which something has to happen. Each is interrupted when `play` has finished. */
export const scenes = {
  'interfaces --watch tells of each kind of change': {
    args: 'interfaces --watch --json',
    async play(running, lab) {
      await running.prints(/"eth1"/)
      addSpare(lab)
      await running.prints(/"added".*"spare0"/)
      lab.receiver.sh('ip link set spare0 mtu 1400')
      await running.prints(/"mtu":1400/)
      lab.receiver.sh('ip link del spare0')
      await running.prints(/"removed".*"spare0"/)
    },
    lines: [{ type: 'present', time, interface: eth0 }, spare('added'), spare('changed'), spare('removed')],
  },
  'listen tells of loss': {
    // Many groups make the backlog of each small.
    args: `listen ${Array.from({ length: 128 }, (_, n) => `239.9.9.${n}:5000`).join(' ')} -i eth0 --raw --json`,
    stalled: true,
    async play(running, lab) {
      await running.prints(/"listening".*"239\.9\.9\.127"/)
      await send(lab.sender2, '239.9.9.1:5000 -i eth0 --generate --rate 20k -c 6000')
      await running.prints(/"loss"/)
      running.resume()
    },
    code: 1,
    lines: [{ type: 'loss', time, group: '239.9.9.1', port: 5000, kernelDrops: Number, backlogDrops: Number }],
  },
  'listen tells of an interface that goes and comes, and of a join that fails': {
    args: 'listen [ff02::9%eth1]:5000 --json',
    async play(running, lab) {
      await running.prints(/"listening"/)
      lab.receiver.sh('ip link set eth1 down')
      await running.prints(/"linkDown"/)
      lab.receiver.sh('ip link set eth1 up')
      await running.prints(/"linkUp"/)
      lab.receiver.sh('ip link del eth1')
      await lab.plug(lab.receiver, 'eth1')
      await running.prints(/"type":"error"/)
    },
    code: 1,
    lines: [
      { type: 'linkDown', ...zoned, interface: 'eth1' },
      { type: 'linkUp', ...zoned, interface: 'eth1' },
      { type: 'error', ...zoned, code: 'ENODEV', message: String },
    ],
  },
}

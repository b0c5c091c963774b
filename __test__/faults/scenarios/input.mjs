// Bad arguments. The functions are found by reflection, so a new one is covered from its first day.
import assert from 'node:assert/strict'
import { EventEmitter } from 'node:events'
import { createRequire } from 'node:module'
import { isIPv4, isIPv6, SocketAddress } from 'node:net'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { catchingUncaught, FEED, failureOf, ignore, settles } from '../support.mjs'

const [inetcast, dgram] = ['inetcast', 'inetcast/dgram'].map(createRequire(import.meta.url))
const { Attribute, InetAddress, NetworkInterface, Resolver, UdpConnection, UdpTransport } = inetcast

function detached() {
  const view = new Uint8Array(16)
  structuredClone(view.buffer, { transfer: [view.buffer] })
  return view
}

/** Whatever here is an address is this host's own, or a group on loopback. */
const plain = fc.oneof(
  fc.constantFrom(undefined, null, true, false, Symbol('odd'), 2n ** 70n, ignore, new Error('odd'), new Date(0)),
  fc.constantFrom(
    0,
    -0,
    1,
    -1,
    0.5,
    255,
    256,
    65_535,
    65_536,
    2 ** 31,
    2 ** 32,
    2 ** 53,
    1e308,
    Infinity,
    -Infinity,
    NaN,
  ),
  fc.constantFrom('', '\0', '\ud800', '__proto__', '?'.repeat(1 << 20), '::1%', '::1%4294967296', '[', 'localhost'),
  fc.constantFrom('127.0.0.1', '::1', '239.1.1.1', 'lo', 'READ', 'WRITE', 'ttl', 'sendBufferSize', 'tcp', 'message'),
  fc.constantFrom(
    detached(),
    detached().buffer,
    [detached()],
    new Uint8Array(0),
    new Uint8Array(4),
    new Uint8Array(1 << 24),
    new Uint8Array(new SharedArrayBuffer(16)),
    new Float64Array(4),
    new DataView(new ArrayBuffer(4)),
    [],
    Array(2 ** 32 - 1),
    { length: 2 ** 53 },
  ),
  fc.constantFrom(
    InetAddress.getLoopbackAddress(),
    NetworkInterface.getByName('lo'),
    AbortSignal.abort(),
    Object.create(null),
    ...[InetAddress, NetworkInterface, Resolver, UdpConnection, UdpTransport, Uint8Array, AbortSignal].map((type) =>
      // Without its own `family`, an address that stands for options would run a getter on a forgery.
      Object.create(type.prototype, { family: {} }),
    ),
  ),
)

const OPTIONS =
  `address port family peer group source interface signal timeout size ttl tos method order v4Mapped resolver
  reuseAddress reusePort ipv6Only unicast broadcast multicastInterface multicastTtl multicastLoopback transport threads
  receiveBufferSize sendBufferSize maxBacklogBytes maxBatchDelay maxAsyncWriteQueueSize receiveOffload packetRing onPushBack
  type lookup recvBufferSize exclusive fd payloads reverseLookup cacheTtl negativeCacheTtl maxEntries concurrency all hints verbatim onReadEvent`.split(
    /\s+/,
  )
const HERE = { address: '127.0.0.1', port: 9 }
/** Mostly right, so that the checks behind the first one are reached. */
const options = fc
  .tuple(
    fc.constantFrom({}, { type: 'udp4' }, HERE, { ...FEED, interface: 'lo' }),
    fc.dictionary(fc.constantFrom(...OPTIONS), plain, { maxKeys: 2 }),
  )
  .map(([right, wrong]) => ({ ...right, ...wrong }))
const value = fc.oneof({ weight: 3, arbitrary: plain }, options, fc.array(plain, { maxLength: 2 }))
const STARTS = [
  [],
  [],
  ['x'],
  ['x', HERE],
  [[Buffer.of(1)]],
  ['239.1.1.1', 'lo'],
  ['localhost'],
  ['ttl'],
  [null, 0],
  ['x', 9],
  [9],
]
const argumentLists = fc
  .tuple(fc.constantFrom(...STARTS), fc.array(value, { maxLength: 3 }))
  .map(([start, rest]) => [...start, ...rest])

function dgramSocket(connection) {
  const socket = dgram.createSocket('udp4').on('error', checkCoded)
  connection.on('close', () => failureOf(() => socket.close()))
  return socket
}

/** Each makes something to call methods on, from an open connection that has a datagram waiting. */
const RECEIVERS = {
  ...Object.fromEntries(Object.entries(inetcast).map(([name, exported]) => [`static ${name}`, () => exported])),
  module: () => inetcast,
  dgram: () => dgram,
  unbound: (connection) => dgramSocket(connection),
  bound(connection) {
    const socket = dgramSocket(connection)
    socket.bindSync({ address: '127.0.0.1' })
    return socket
  },
  connection: (connection) => connection,
  blocking: (connection) => connection.configureBlocking(true) ?? connection,
  closed: (connection) => connection.terminate() ?? connection,
  batch: (connection) => connection.configureBlocking(true) ?? connection.readBatchSync(),
  key: (connection) => connection.join('239.1.1.1', 'lo'),
  transport: () => new UdpTransport(),
  runner: (connection) => connection.getSelectorRunner(),
  attributes: (connection) => connection.getAttributes(),
  monitoring: (connection) => connection.getMonitoringConfig(),
  attribute: () => new Attribute('name'),
  resolver: () => new Resolver(),
  four: () => InetAddress.ofLiteral('127.0.0.1'),
  six: () => InetAddress.ofLiteral('::1'),
  link: () => NetworkInterface.getByName('lo'),
  linkAddress: () => NetworkInterface.getByName('lo').getInterfaceAddresses()[0],
}

/** Its own functions and setters and those of our classes, without what it inherits from the language or from Node. */
function functionsOf(receiver) {
  const names = new Set()
  const isForeign = (level) =>
    [Object, Function, Error, Number].some((type) => level === type || level === type.prototype) ||
    [level.name, level.constructor?.name].includes('EventEmitter')
  for (let level = Object(receiver); level && !isForeign(level); level = Object.getPrototypeOf(level)) {
    for (const name of Reflect.ownKeys(level)) {
      if (['constructor', 'caller', 'arguments', inspect.custom].includes(name)) continue
      if (Object.getOwnPropertyDescriptor(level, name).set || typeof receiver[name] === 'function') names.add(name)
    }
  }
  return [...names]
}

async function withReceiver(make, use) {
  const connection = await UdpConnection.open()
  await connection.write('x', { ...connection.getLocalAddress(), address: '127.0.0.1' })
  try {
    return use(make(connection))
  } finally {
    connection.terminate()
  }
}

async function call(receiver, name, args) {
  if (typeof receiver[name] !== 'function') return void Reflect.set(receiver, name, args.at(-1))
  const isClass = /^class\b/.test(Function.prototype.toString.call(receiver[name]))
  const result = await (isClass ? new receiver[name](...args) : receiver[name](...args))
  if (result instanceof UdpConnection) result.terminate()
  else if (result instanceof dgram.Socket && result !== receiver) result.close()
  else if (typeof result?.return === 'function') await result.return()
}

function checkCoded(error) {
  if (error && !/^(E[A-Z_]+|ABORT_ERR)$/.test(error.code)) throw error
  if (error?.code === 'ERR_INTERNAL' || error?.message.length > 2000) throw error
}

/** Any emitter throws without a code if the name of an event cannot be made into a string. */
async function isEmittersOwn(error, name, args) {
  if (!error || !Object.hasOwn(EventEmitter.prototype, name)) return false
  return (await failureOf(() => new EventEmitter()[name](...args)))?.message === error.message
}

export function everyFunction(numRuns) {
  process.removeAllListeners('warning')
  return catchingUncaught(async (uncaught) => {
    // Keeps the I/O thread, which would else be started for each call.
    const anchor = await UdpConnection.open()
    const failures = []
    let [functions, refusals] = [0, 0]
    for (const [kind, make] of Object.entries(RECEIVERS)) {
      for (const name of await withReceiver(make, functionsOf)) {
        // After a crash or a hang, the last of these lines names the culprit.
        console.error(kind, name)
        const property = fc.asyncProperty(argumentLists, async (args) => {
          // The connection closes right after the call, so whatever waits on it has to end.
          const outcome = withReceiver(make, (receiver) => failureOf(() => call(receiver, name, args)))
          assert(await settles(outcome), 'it never ended')
          if (await outcome) refusals++
          if (!(await isEmittersOwn(await outcome, name, args))) checkCoded(await outcome)
          for (const error of uncaught.splice(0)) checkCoded(error)
        })
        functions++
        const seed = Buffer.from(kind + String(name)).reduce((hash, byte) => (hash * 31 + byte) | 0)
        const { failed, errorInstance } = await fc.check(property, { seed, numRuns, endOnFailure: true })
        if (failed) failures.push(`${kind} ${String(name)}: ${errorInstance.stack.slice(0, 400)}`)
      }
    }
    await anchor.close()
    if (failures.length > 0) throw new Error(failures.join('\n'))
    assert(functions > 300 && refusals > functions)
    return `${functions * numRuns} calls of ${functions} functions, ${refusals} refused with a code`
  })
}

const PIECES = [
  ':',
  '::',
  '.',
  '%',
  '%lo',
  '%1',
  '[',
  ']',
  '0',
  '00',
  '0x',
  'f',
  'ffff',
  '255',
  '256',
  ' ',
  '\0',
  '\n',
  '٣',
]
const mangled = fc
  .tuple(
    fc.oneof(fc.ipV4(), fc.ipV4Extended(), fc.ipV6(), fc.string({ unit: 'binary' })),
    fc.array(fc.tuple(fc.nat(45), fc.nat(3), fc.constantFrom('', ...PIECES)), { maxLength: 3 }),
  )
  .map(([text, edits]) => edits.reduce((all, [at, cut, piece]) => all.slice(0, at) + piece + all.slice(at + cut), text))

function parse(text) {
  try {
    return InetAddress.ofLiteral(text)
  } catch (error) {
    assert.equal(error.code, 'ERR_INVALID_ARG_VALUE')
  }
}

export function literals(numRuns) {
  let valid = 0
  const property = fc.property(mangled, (text) => {
    const address = parse(text)
    // Java takes more forms than Node does, and means the same by those that both take.
    if (isIPv4(text)) assert.equal(address.toJSON(), text)
    else if (isIPv6(text) && !text.includes('%')) {
      assert(address.equals(parse(new SocketAddress({ address: text, family: 'ipv6' }).address)))
    }
    if (!address) return
    valid++
    for (const form of [address.toJSON(), address.getHostAddress()]) assert(address.equals(parse(form)))
  })
  fc.assert(property, { seed: 1, numRuns })
  // A parser that backtracks would never get through these.
  for (const piece of PIECES) for (const start of ['', '1', '::', '::1%']) parse(`${start}${piece.repeat(1 << 18)}x`)
  assert(valid > 0 && valid < numRuns)
  return `${numRuns} texts, ${valid} of them valid`
}

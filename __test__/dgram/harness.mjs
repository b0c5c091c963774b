// Runs a scenario against a module, and writes down all that a program could tell one module from the other by.
import { setTimeout as sleep } from 'node:timers/promises'

/** Long enough never to be reached by a scenario that works. */
const LIMIT = 20_000
/** Scenarios use ports below this. The others are the kernel's choice. */
const EPHEMERAL = 32768

function plain(value) {
  if (value instanceof Error) {
    const Class = [TypeError, RangeError, Error].find((each) => value instanceof each)
    // The messages that programs match on.
    const isFixed = /^E[A-Z]+$|^ERR_SOCKET_(DGRAM|ALREADY)/.test(value.code)
    return plain({ ...value, class: Class.name, name: value.name, ...(isFixed && { message: value.message }) })
  }
  if (Buffer.isBuffer(value)) return `<${value.length > 40 ? value.length : value.toString('latin1')}>`
  if (Array.isArray(value)) return value.map(plain)
  if (typeof value?.bind === 'function') return typeof value === 'function' ? 'a function' : 'the socket'
  if (typeof value !== 'object' || value === null) return value
  const field = ([key, each]) => [key, key === 'port' && each >= EPHEMERAL ? 'ephemeral' : plain(each)]
  return Object.fromEntries(Object.entries(value).map(field))
}

/** Resolves to the record. `more` is handed on to the scenario. */
export async function record(scenario, dgram, more = {}) {
  const lines = []
  const sockets = []
  const note = (...values) => void lines.push(plain(values))
  const attempt = (label, action) => {
    try {
      note(label, 'returns', action())
    } catch (error) {
      note(label, 'throws', error)
    }
  }
  /** A socket whose events are noted, but for those in `except`. */
  const open = (options = 'udp4', except = []) => {
    const socket = dgram.createSocket(options)
    const name = `socket ${sockets.push(socket)}`
    for (const event of ['listening', 'connect', 'message', 'error', 'close']) {
      if (!except.includes(event)) socket.on(event, (...args) => note(name, event, ...args))
    }
    return socket
  }
  const next = (socket, event) => new Promise((resolve) => socket.once(event, resolve))
  const tools = {
    ...more,
    dgram,
    note,
    attempt,
    open,
    next,
    call: (socket, method, ...args) => attempt([method, ...args], () => socket[method](...args)),
    /** A callback that is noted. */
    told:
      (label) =>
      (...args) =>
        note(label, ...args),
    bound: (options, port = 0, address = undefined, except = []) =>
      new Promise((resolve) => {
        const socket = open(options, except)
        socket.bind(port, address, () => resolve(socket))
      }),
    /** Sends, and notes the outcome. */
    sent: async (socket, ...args) =>
      note('sent', await new Promise((resolve) => socket.send(...args, (...outcome) => resolve(outcome)))),
    /** Resolves when a datagram with that text has arrived. */
    heard: (socket, text) =>
      new Promise((resolve) => socket.on('message', (data) => String(data) === text && resolve())),
    /** Lets all that needs no network happen. */
    settle: () => new Promise(setImmediate),
  }
  const timer = new AbortController()
  const late = async () => {
    await sleep(LIMIT, null, { signal: timer.signal })
    throw new Error(`The scenario is stuck after ${JSON.stringify(lines.slice(-3))}`)
  }
  try {
    await Promise.race([scenario(tools), late()])
    await tools.settle()
    return [...lines]
  } finally {
    timer.abort()
    for (const socket of sockets) attempt('clean up', () => socket.close())
  }
}

/** One test for each scenario: both modules must leave the same record. */
export function compare(test, scenarios, ours, theirs, more) {
  for (const [title, scenario] of Object.entries(scenarios)) {
    test(title, async (t) => {
      const expected = await record(scenario, theirs, more)
      t.true(expected.length > 0)
      t.deepEqual(await record(scenario, ours, more), expected)
    })
  }
}

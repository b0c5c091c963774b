// The one rule, under random calls on connections that share a port: a datagram is delivered exactly once if a key
// admits its group, link and source, and otherwise never.
import fc from 'fast-check'
import { capabilities, UdpConnection } from 'inetcast'
import { PATH } from '../ring/path.mjs'
import { deliveries, descriptors, IPV4, IPV6, kernelTables, PORT, range, useFencedLab } from './support.mjs'

const { test, lab } = useFencedLab()

const SEED = Number(process.env.INETCAST_SEED ?? 3678)
const RUNS = Number(process.env.INETCAST_RUNS ?? 12)
const FAMILIES = [4, 6, 6]
const LINKS = ['eth0', 'eth1']
const GROUPS = 24
/** Most calls go to the first few groups, so that they meet. */
const BUSY = 2
/** Past the 10 sources of an IPv4 group and the 64 of an IPv6 one. */
const SILENT = 70

/** The four sources that send, and then silent ones. */
function sourcesOf(kind) {
  const real = [kind.host(2), kind.host(3), kind.host(2, 2), kind.host(3, 2)]
  return [...real, ...range(SILENT).map(kind.absent)]
}

const call = fc.record({
  verb: fc.constantFrom(
    'join',
    'join',
    'joinSource',
    'joinSource',
    'drop',
    'dropSource',
    'dropAll',
    'block',
    'block',
    'unblock',
  ),
  connection: fc.nat(FAMILIES.length - 1),
  six: fc.boolean(),
  link: fc.constantFrom(...LINKS),
  // One group and one source, a run of groups, or a run of sources.
  span: fc.oneof(
    { weight: 4, arbitrary: fc.record({ group: fc.nat(BUSY - 1), source: fc.nat(3) }) },
    fc.record({ group: fc.nat(BUSY), groups: fc.integer({ min: 12, max: GROUPS - BUSY }), source: fc.nat(3) }),
    fc.record({ group: fc.nat(BUSY - 1), source: fc.nat(4), sources: fc.constantFrom(9, 12, 63, SILENT) }),
  ),
})
const rounds = fc.array(fc.array(call, { minLength: 15, maxLength: 30 }), { minLength: 4, maxLength: 4 })

/** What the documentation says, and nothing of sockets. */
class Model {
  #rules = new Map()

  /** Returns false where the call must be refused. */
  apply(verb, id, source) {
    const rule = this.#rules.get(id) ?? { any: false, sources: new Set() }
    this.#rules.set(id, rule)
    if (verb === 'join') {
      if (!rule.any && rule.sources.size > 0) return false
      rule.any = true
    } else if (verb === 'dropAll' || (verb === 'drop' && rule.any)) this.#rules.delete(id)
    else if (verb === 'joinSource' && rule.any) return false
    else if (verb === (rule.any ? 'block' : 'joinSource')) rule.sources.add(source)
    else if (verb === (rule.any ? 'unblock' : 'dropSource')) rule.sources.delete(source)
    return true
  }

  admits(id, source) {
    const rule = this.#rules.get(id)
    return rule !== undefined && rule.any !== rule.sources.has(source)
  }
}

function perform(connection, verb, group, link, source) {
  try {
    const hasSource = !['join', 'drop', 'dropAll'].includes(verb)
    connection[verb.replace('Source', '')](group, link, hasSource ? source : undefined)
    return true
  } catch (error) {
    if (error.code !== 'ERR_INVALID_STATE') throw error
    return false
  }
}

function everyShot() {
  return [IPV4, IPV6].flatMap((kind) =>
    [lab.sender1, lab.sender2].flatMap((host, sender) =>
      LINKS.flatMap((via, net) =>
        range(GROUPS).map((n) => ({ host, via, to: kind.group(n), from: kind.host(sender + 2, net + 1) })),
      ),
    ),
  )
}

test('connections deliver what their keys admit, once, and nothing else', async (t) => {
  if (!capabilities.extendedMemberships) return t.pass('this system keeps to the limits of one socket')
  const shots = everyShot()
  const tables = kernelTables()
  const seen = { delivered: 0, filtered: 0, refused: 0, holders: 0 }

  const property = fc.asyncProperty(rounds, async (all) => {
    const models = FAMILIES.map(() => new Model())
    const connections = []
    try {
      for (const family of FAMILIES)
        connections.push(await UdpConnection.open({ family, port: PORT, reuseAddress: true, ...PATH }))
      const idle = descriptors()
      for (const calls of all) {
        for (const { verb, connection, six, link, span } of calls) {
          const kind = six && FAMILIES[connection] === 6 ? IPV6 : IPV4
          for (const group of range(span.groups ?? 1, span.group).map(kind.group)) {
            for (const source of sourcesOf(kind).slice(span.source, span.source + (span.sources ?? 1))) {
              const allowed = models[connection].apply(verb, `${group} ${link}`, source)
              if (!allowed) seen.refused++
              if (perform(connections[connection], verb, group, link, source) !== allowed) {
                throw new Error(`${verb} ${group} ${link} ${source} should be ${allowed ? 'allowed' : 'refused'}`)
              }
            }
          }
        }
        seen.holders = Math.max(seen.holders, descriptors() - idle)
        for (const [index, got] of (await deliveries(connections, shots)).entries()) {
          const due = shots.filter(({ to, via, from }) => models[index].admits(`${to} ${via}`, from))
          const expected = due.map(({ to, via, from }) => `${to} ${via} ${from}`).sort()
          if (got.join() !== expected.join()) {
            const odd = [...got, ...expected].filter((each) => got.includes(each) !== expected.includes(each))
            throw new Error(`Connection ${index} got ${got.length} of ${expected.length}; wrong: ${odd}`)
          }
          seen.delivered += got.length
        }
      }
      for (const [index, connection] of connections.entries()) {
        seen.filtered += connection.stats().filtered
        const groups = (FAMILIES[index] === 6 ? [IPV4, IPV6] : [IPV4]).flatMap((kind) => range(GROUPS).map(kind.group))
        for (const group of groups) for (const link of LINKS) connection.dropAll(group, link)
      }
      if (kernelTables() !== tables || descriptors() !== idle) throw new Error('Dropping all left something behind')
    } finally {
      for (const connection of connections) connection.terminate()
    }
  })
  await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true })

  t.log(seen)
  t.true(seen.delivered > 1000 && seen.filtered > 1000 && seen.refused > 0, 'the calls met in every way')
  t.true(seen.holders > 5, 'memberships spilled onto further sockets')
})

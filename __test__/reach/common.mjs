// The tests that hold for every way of probing. Each way has a file that calls this.
import { InetAddress, NetworkInterface } from 'inetcast'
import { until } from '../support.mjs'
import {
  counted,
  FAMILIES,
  firewall,
  LONG,
  liftRateLimits,
  outcome,
  PRESENT,
  probe,
  REQUESTS,
  SHORT,
} from './support.mjs'

export function commonTests({ test, lab }, method) {
  const present = PRESENT[method]
  const ask = (literal, options) => outcome(literal, { method, ...options })
  const rules = (action) => REQUESTS[method].map((match) => `${match} ${action}`)

  test.before(() => liftRateLimits(lab))

  test('a host that is there is reachable, and the result says how', async (t) => {
    for (const literal of FAMILIES.flatMap(({ near, far }) => [near, far])) {
      const { rtt, responder, ...rest } = await probe(literal, { method })
      t.deepEqual(rest, { reachable: true, method, reason: present })
      t.true(responder.equals(InetAddress.ofLiteral(literal)))
      t.true(rtt > 0 && rtt < LONG)
    }
  })

  test('TTL 1 ends at the router, which is named, and TTL 2 gets past it', async (t) => {
    for (const { near, far, router } of FAMILIES) {
      const { reachable, reason, responder, rtt } = await probe(far, { method, ttl: 1 })
      t.deepEqual([reachable, reason, responder.toJSON(), rtt > 0], [false, 'ttl-exceeded', router, true])
      t.is(await ask(far, { ttl: 2 }), `${present} ${far}`)
      t.is(await ask(near, { ttl: 1 }), `${present} ${near}`)
    }
  })

  test('concurrent probes of one host each get the answer to their own TTL', async (t) => {
    const cases = FAMILIES.flatMap((family) => Array.from({ length: 200 }, (_, n) => ({ ...family, ttl: n % 3 })))
    t.deepEqual(
      await Promise.all(cases.map(({ far, ttl }) => ask(far, { ttl }))),
      cases.map(({ far, router, ttl }) => (ttl === 1 ? `ttl-exceeded ${router}` : `${present} ${far}`)),
    )
  })

  test('the wrong interface fails although another has a route', async (t) => {
    for (const { far } of FAMILIES) {
      const through = (netif, timeout) => probe(far, { method, interface: netif, timeout })
      const results = await Promise.all([
        through('eth1', SHORT),
        through('eth0', LONG),
        through('lo', SHORT),
        through(NetworkInterface.getByName('eth0'), LONG),
      ])
      t.deepEqual(
        results.map(({ reachable }) => reachable),
        [false, true, false, true],
      )
    }
  })

  test('a link-local target is probed on the link of its zone or interface', async (t) => {
    const reachable = async (literal, options) => (await probe(literal, { method, ...options })).reachable
    // Only the net of eth0 has the router.
    t.true(await reachable('fe80::254%eth0'))
    t.true(await reachable('fe80::254', { interface: 'eth0' }))
    t.true(await reachable('fe80::254%eth0', { interface: 'eth0' }))
    t.true(await reachable('fe80::2%eth1'))
    const both = [reachable('fe80::254%eth1', { timeout: SHORT }), reachable('fe80::254%eth0')]
    t.deepEqual(await Promise.all(both), [false, true])
    t.is(await ask('fe80::2%eth0', { interface: 'eth1' }), 'unreachable')
    t.is(await ask('fe80::2'), 'unreachable')
    t.is(await ask('fe80::2%9999'), 'unreachable')
  })

  test('no route, of any kind, is unreachable and no error', async (t) => {
    for (const { unrouted } of FAMILIES) {
      const expected = { reachable: false, method, reason: 'unreachable', rtt: null, responder: null }
      t.deepEqual(await probe(unrouted, { method }), expected)
      for (const kind of ['blackhole', 'prohibit', 'unreachable']) {
        lab.receiver.sh(`ip route add ${kind} ${unrouted}`)
        t.is(await ask(unrouted), 'unreachable', kind)
        lab.receiver.sh(`ip route del ${unrouted}`)
      }
    }
    for (const literal of ['10.1.0.255', '255.255.255.255', '224.0.0.1', 'ff02::1%eth0']) {
      t.is(await ask(literal), 'unreachable', literal)
    }
  })

  test('a router that refuses to forward is named, and is not taken for the host', async (t) => {
    firewall(t, lab.router, ['reject'], { hook: 'forward' })
    for (const { far, router } of FAMILIES) t.is(await ask(far), `unreachable ${router}`)
  })

  test('a neighbour that does not resolve is unreachable', async (t) => {
    const askEvery = (time) => {
      for (const version of ['ipv4', 'ipv6']) lab.receiver.sysctl(`${version}/neigh/eth0/retrans_time_ms`, time)
    }
    askEvery(100)
    t.teardown(() => askEvery(1000))
    const results = await Promise.all(FAMILIES.map(({ vacant }) => probe(vacant, { method })))
    for (const { reachable, reason } of results) t.deepEqual([reachable, reason], [false, 'unreachable'])
  })

  test('a host that drops the requests times out, no sooner than asked', async (t) => {
    firewall(t, lab.sender1, rules('drop'))
    const other = method === 'icmp' ? 'tcp' : 'icmp'
    for (const { near } of FAMILIES) {
      const start = performance.now()
      const result = await probe(near, { method, timeout: SHORT })
      t.true(performance.now() - start >= SHORT)
      t.deepEqual(result, { reachable: false, method, reason: 'timeout', rtt: null, responder: null })
      t.is(await outcome(near, { method: other }), `${PRESENT[other]} ${near}`)
    }
  })

  test('a lost request is sent again, within a timeout too short for the kernel to do it', async (t) => {
    for (const [host, hook] of [
      [lab.sender1, 'input'],
      [lab.receiver, 'output'],
    ]) {
      for (const { near } of FAMILIES) {
        const tryOnce = async () => {
          const lift = firewall(t, host, rules('counter numgen inc mod 1000 0 drop'), { hook })
          const seen = [await ask(near, { timeout: 950 }), counted(host) >= 2]
          lift()
          return seen
        }
        // A machine that stalls can miss so short a timeout.
        const first = await tryOnce()
        t.deepEqual(first[0] === `${present} ${near}` ? first : await tryOnce(), [`${present} ${near}`, true])
      }
    }
  })

  test('a probe without a deadline goes on until the host answers', async (t) => {
    const lift = firewall(t, lab.sender1, rules('counter drop'))
    const pending = ask('10.1.0.2', { timeout: Infinity })
    await until(() => counted(lab.sender1) > 0)
    lift()
    t.is(await pending, `${present} 10.1.0.2`)
  })

  test('timeout 0 sends one request', async (t) => {
    firewall(t, lab.sender1, rules('counter drop'))
    t.is(await ask('10.1.0.2', { timeout: 0 }), 'timeout')
    t.is(await until(() => counted(lab.sender1)), 1)
  })

  test('an answer that takes longer than the wait between requests counts', async (t) => {
    // At this rate a reply stays in the queue behind the filler for over a second.
    t.teardown(() => lab.sender2.sh('tc qdisc del dev eth0 root'))
    await ask('10.1.0.3')
    await lab.sender2.send({ to: '10.1.0.1', port: 9, payloads: ['start'] })
    lab.sender2.sh('tc qdisc add dev eth0 root tbf rate 16kbit burst 1600 limit 100000')
    await lab.sender2.send({ to: '10.1.0.1', port: 9, payloads: Array(4).fill(Buffer.alloc(1200)) })
    // The rule lets only the first request through.
    firewall(t, lab.sender2, rules('numgen inc mod 1000 != 0 drop'))
    t.is(await ask('10.1.0.3'), `${present} 10.1.0.3`)
  })
}

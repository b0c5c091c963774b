// isReachable beside the JDK's, on the same network: by ICMP, and without the privilege for it.
import { useLab } from '../lab/index.mjs'
import { FAMILIES, firewall, LONG, liftRateLimits, REQUESTS, UNPRIVILEGED } from '../reach/support.mjs'
import { inChild } from '../support.mjs'
import { compileJava, JDK } from './java.mjs'

const { test, lab } = useLab({ needs: [...JDK, 'nft', 'setpriv'] })

const BRIEF = 300

let java
test.before(() => {
  liftRateLimits(lab)
  java = compileJava(new URL('Reachable.java', import.meta.url))
})

async function askUs({ require }, questions) {
  for (const question of questions) {
    const [literal, netif, ttl, timeout] = question.split(' ')
    const address = require('inetcast').InetAddress.ofLiteral(literal)
    const answer = address.isReachable(netif === '-' ? null : netif, Number(ttl), Number(timeout))
    console.log(await answer.then(String, (error) => (error instanceof RangeError ? 'illegal' : 'throws')))
  }
}

/** Puts the questions to both, each run under `prefix`, and returns their answers by question. */
async function answers(prefix, questions) {
  const host = {
    exec(name, own) {
      const [program, ...args] = [...prefix, name, ...own]
      return lab.receiver.exec(program, args)
    },
  }
  const paired = (lines) => Object.fromEntries(questions.map((question, index) => [question, lines[index]]))
  const [theirs, ours] = await Promise.all([java.run(host, questions), inChild(askUs, { args: [questions], prefix })])
  return { theirs: paired(theirs), ours: paired(ours.stdout.split('\n')) }
}

for (const [method, other, prefix] of [
  ['icmp', 'tcp', []],
  ['tcp', 'icmp', UNPRIVILEGED],
]) {
  test(`${method}: we agree with the JDK`, async (t) => {
    // sender1 answers only this method, and sender2 only the other.
    const drop = (name) => REQUESTS[name].map((match) => `${match} drop`)
    firewall(t, lab.sender1, drop(other))
    firewall(t, lab.sender2, drop(method))
    const expected = Object.assign(
      {
        [`127.0.0.1 - 0 ${LONG}`]: 'true',
        [`::1 - 0 ${LONG}`]: 'true',
        [`0.0.0.0 - 0 ${LONG}`]: 'true',
        [`10.1.0.3 - 0 ${BRIEF}`]: 'false',
        [`fd01::3 - 0 ${BRIEF}`]: 'false',
        [`fe80::254%eth0 - 0 ${LONG}`]: 'true',
        [`fe80::254%eth1 - 0 ${BRIEF}`]: 'false',
        [`10.3.0.2 eth0 2 ${LONG}`]: 'true',
        '127.0.0.1 - -1 100': 'illegal',
        '127.0.0.1 - 0 -1': 'illegal',
      },
      ...FAMILIES.map(({ near, far, vacant }) => ({
        [`${near} - 1 ${LONG}`]: 'true',
        [`${far} - 0 ${LONG}`]: 'true',
        [`${far} - 1 ${BRIEF}`]: 'false',
        [`${far} - 2 ${LONG}`]: 'true',
        [`${far} lo 0 ${BRIEF}`]: 'false',
        [`${vacant} - 0 ${BRIEF}`]: 'false',
      })),
    )
    t.deepEqual(await answers(prefix, Object.keys(expected)), { theirs: expected, ours: expected })
  })

  test(`${method}: only here is the interface the way out`, async (t) => {
    // The JDK sends from the address of eth1, but through eth0, and this route brings the answer back.
    lab.router.sh('ip route replace 10.2.0.0/24 via 10.1.0.1')
    const question = '10.3.0.2 eth1 0 1000'
    t.deepEqual(await answers(prefix, [question]), {
      theirs: { [question]: 'true' },
      ours: { [question]: 'false' },
    })
  })
}

test('only the JDK throws when there is no route', async (t) => {
  const question = `${FAMILIES[0].unrouted} - 0 ${BRIEF}`
  t.deepEqual(await answers([], [question]), {
    theirs: { [question]: 'throws' },
    ours: { [question]: 'false' },
  })
})

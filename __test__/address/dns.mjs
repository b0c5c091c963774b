// A real name server on the receiver's loopback, which knows the names under .test and counts what it is asked.
import dgram from 'node:dgram'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { until } from '../support.mjs'

const LOG = '/run/dnsmasq.log'

/**
 * `records` are dnsmasq's options. Every name under any.test is 10.9.9.9. One under stall.test gets no answer until
 * `release()`, and one under fail.test is refused.
 */
export async function startDns(lab, records = []) {
  const upstream = dgram.createSocket('udp4').bind(0, '127.0.0.1').unref()
  await once(upstream, 'listening')
  const held = []
  upstream.on('message', (query, from) => held.push([query, from]))

  lab.setFile('/etc/resolv.conf', 'nameserver 127.0.0.1\noptions timeout:30 attempts:1\n')
  lab.setFile('/etc/nsswitch.conf', 'hosts: files dns\n')
  const options = [
    ...['no-daemon', 'conf-file=/dev/null', 'no-resolv', 'no-hosts', 'listen-address=127.0.0.1', 'bind-interfaces'],
    ...['log-queries', `log-facility=${LOG}`, 'local=/test/', 'local=/arpa/', 'server=/fail.test/#'],
    ...['address=/any.test/10.9.9.9', 'local=/any.test/', `server=/stall.test/127.0.0.1#${upstream.address().port}`],
    ...records,
  ].map((option) => `--${option}`)
  lab.receiver.spawn('dnsmasq', options, { stdio: 'ignore' })
  await until(() => existsSync(LOG) && readFileSync(LOG, 'utf8').includes('started'))

  return {
    /** How many queries of `type` there have been for `name`, or for any name. */
    queries(name, type = 'A') {
      const start = `query[${type}] ${name === undefined ? '' : `${name} `}`.toLowerCase()
      return readFileSync(LOG, 'utf8').toLowerCase().split(start).length - 1
    },
    /** Resolves once `count` queries are stalled. */
    stalled: (count) => until(() => held.length >= count),
    /** Answers the stalled queries with "no such name". */
    release() {
      for (const [query, { port, address }] of held.splice(0)) {
        query.writeUInt16BE(0x8183, 2)
        upstream.send(query, port, address)
      }
    },
  }
}

// Each mix of CAP_NET_RAW and ping_group_range. The range cannot be emptied again, so the order matters.
import { useLab } from '../lab/index.mjs'
import { inChild } from '../support.mjs'
import { FAMILIES, firewall, REQUESTS, UNPRIVILEGED } from './support.mjs'

const { test, lab } = useLab({ needs: ['nft', 'setpriv'] })

/** Reports the kinds of ICMP socket that a probe opens, and what each method finds. */
async function survey({ require }, families) {
  const { InetAddress } = require('inetcast')
  const { readFileSync } = require('node:fs')
  const report = []
  for (const { far } of families) {
    const address = InetAddress.ofLiteral(far)
    const describe = (options) =>
      address.probe({ timeout: 60_000, interface: 'eth0', ...options }).then(
        ({ method, reason }) => `${method} ${reason}`,
        ({ code, message }) => `${code} ${message}`,
      )
    // sender1 drops requests, so this probe keeps its socket open while the others run.
    const controller = new AbortController()
    const near = InetAddress.ofLiteral(address.family === 4 ? '10.1.0.2' : 'fd01::2')
    const held = near.probe({ timeout: Infinity, signal: controller.signal }).catch(() => {})
    const found = { auto: await describe(), ttl1: await describe({ ttl: 1 }), icmp: await describe({ method: 'icmp' }) }
    const isOpen = (kind) =>
      readFileSync(`/proc/net/${kind}${address.family === 6 ? 6 : ''}`, 'utf8').split('\n').length > 2
    report.push({ ...found, sockets: ['icmp', 'raw'].filter(isOpen) })
    controller.abort()
    await held
  }
  console.log(JSON.stringify(report))
}

async function surveyed(t, prefix) {
  firewall(
    t,
    lab.sender1,
    [...REQUESTS.icmp, ...REQUESTS.tcp].map((match) => `${match} drop`),
  )
  const { stdout, stderr } = await inChild(survey, { args: [FAMILIES], prefix })
  t.is(stderr, '')
  return JSON.parse(stdout)
}

const byIcmp = (socket) =>
  Array(2).fill({ auto: 'icmp reply', ttl1: 'icmp ttl-exceeded', icmp: 'icmp reply', sockets: [socket] })

test('with neither, auto uses TCP and icmp says how to get permission', async (t) => {
  const report = await surveyed(t, UNPRIVILEGED)
  for (const [index, { far }] of FAMILIES.entries()) {
    const { icmp, ...rest } = report[index]
    t.deepEqual(rest, { auto: 'tcp refused', ttl1: 'tcp ttl-exceeded', sockets: [] })
    t.regex(icmp, new RegExp(`^EACCES .*${far}.*ping_group_range.*CAP_NET_RAW.*'tcp'`))
  }
})

test('with CAP_NET_RAW alone, a raw socket is used', async (t) => {
  t.deepEqual(await surveyed(t, []), byIcmp('raw'))
})

test('with ping_group_range alone, a ping socket is used', async (t) => {
  lab.receiver.sysctl('ipv4/ping_group_range', '0 0')
  t.deepEqual(await surveyed(t, UNPRIVILEGED), byIcmp('icmp'))
})

test('with both, the ping socket is preferred', async (t) => {
  lab.receiver.sysctl('ipv4/ping_group_range', '0 0')
  t.deepEqual(await surveyed(t, []), byIcmp('icmp'))
})

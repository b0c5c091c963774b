// What the network is told: IGMPv3 and MLDv2 reports, as tcpdump decodes them on another port of the switch.
import { once } from 'node:events'
import { capabilities } from 'inetcast'
import { useLab } from '../lab/index.mjs'
import { until } from '../support.mjs'
import { KINDS, open, range } from './support.mjs'

const { test, lab } = useLab({ needs: ['tcpdump'] })

let capture = ''

test.before(async () => {
  // A new link restates all its groups once more within this interval, which is a second by default. So the link is
  // made anew with the short one, and has done so before any test joins.
  lab.receiver.sysctl('ipv4/conf/default/igmpv3_unsolicited_report_interval', 10)
  lab.receiver.sysctl('ipv6/conf/default/mldv2_unsolicited_report_interval', 10)
  lab.switch.sh('ip link del receiver-1')
  await lab.plug(lab.receiver, 'eth0')
  // As root, tcpdump insists on changing user, which a user namespace cannot. So it is an ordinary user of its own.
  const asUser = ['--user', '--map-user=1', '--map-group=1', '--keep-caps', '--net']
  const filter = 'src 10.1.0.1 or src fe80::1'
  const script = `echo; read go; ip link set tap up; exec tcpdump -i tap -l -n -t -vv -s 1600 --immediate-mode ${filter}`
  const child = lab.receiver.spawn('unshare', [...asUser, 'sh', '-ec', script])
  await once(child.stdout, 'data')
  lab.switch.sh(`ip link add mirror up master net1 type veth peer name tap netns ${child.pid}`)
  let notes = ''
  child.stderr.on('data', (text) => {
    notes += text
  })
  child.stdout.on('data', (text) => {
    capture += text
  })
  child.stdin.end('\n')
  await until(() => notes.includes('listening on') || child.exitCode !== null)
  if (child.exitCode !== null) throw new Error(notes)
  await until(() => lab.switch.sh('bridge link show dev mirror').includes('state forwarding'))
})

/** What was reported of `group`, in order: a record's type, with one source if it has any. */
function records(group) {
  const all = [...capture.matchAll(/\[gaddr (\S+) (\w+) \{([^}]*)\}\]/g)].filter((record) => record[1] === group)
  return all.flatMap(([, , type, sources]) =>
    sources
      .trim()
      .split(' ')
      .map((each) => `${type} ${each}`.trim()),
  )
}

const said = (group) => [...new Set(records(group))]

/** Each change is reported twice, and the kernel would merge the next change into a repeat that is still due. */
function hear(group, ...texts) {
  return until(() => texts.every((text) => records(group).filter((each) => each === text).length >= 2))
}

for (const [index, kind] of KINDS.entries()) {
  const { name, socket: family } = kind
  const protocol = kind.family === 4 ? /igmp v3 report/ : /multicast listener report v2/
  const group = (n) => kind.group(index * 100 + n)
  const [one, two] = [kind.host(2), kind.host(3)]

  test(`${name}: an any-source join, a block, an unblock and a drop are reported`, async (t) => {
    const key = (await open(t, { family })).join(group(0), 'eth0')
    const expected = ['to_ex', `block ${one}`, `allow ${one}`, 'to_in']
    await hear(group(0), expected[0])
    key.block(one)
    await hear(group(0), expected[1])
    key.unblock(one)
    await hear(group(0), expected[2])
    key.drop()
    await hear(group(0), expected[3])
    t.deepEqual(said(group(0)), expected)
    t.regex(capture, protocol)
  })

  test(`${name}: source-specific joins never ask for any source`, async (t) => {
    const connection = await open(t, { family })
    const expected = [`allow ${one}`, `allow ${two}`, `block ${one}`]
    connection.join(group(1), 'eth0', one)
    await hear(group(1), expected[0])
    connection.join(group(1), 'eth0', two)
    await hear(group(1), expected[1])
    connection.drop(group(1), 'eth0', one)
    await hear(group(1), expected[2])
    t.deepEqual(said(group(1)), expected)
    await connection.close()
    await hear(group(1), `block ${two}`)
  })

  test(`${name}: 40 groups and 100 sources are all reported, with no leave as they move between sockets`, async (t) => {
    if (!capabilities.extendedMemberships) return t.pass('one socket is the limit here')
    const connection = await open(t, { family })
    const sources = range(100).map(kind.absent)
    const groups = range(40, 10).map(group)
    connection.join(group(2), 'eth0', sources[0])
    await hear(group(2), `allow ${sources[0]}`)
    for (const source of sources) connection.join(group(2), 'eth0', source)
    for (const each of groups) connection.join(each, 'eth0')
    const allowed = sources.map((source) => `allow ${source}`)
    await hear(group(2), ...allowed)
    for (const each of groups) await hear(each, 'to_ex')
    t.deepEqual(said(group(2)).sort(), allowed.sort())
    await connection.close()
    for (const each of groups) await hear(each, 'to_in')
  })
}

test('a link that is made anew reports its memberships again', async (t) => {
  const connection = await open(t, { family: 6 })
  const wanted = KINDS.slice(0, 2).map((kind) => [kind.group(900), kind.host(2)])
  for (const [group, source] of wanted) connection.join(group, 'eth0', source)
  for (const [group, source] of wanted) await hear(group, `allow ${source}`)
  lab.switch.sh('ip link del receiver-1')
  capture = ''
  // The program is held until the link carries traffic, since a report that is sent before then is lost.
  lab.switch.sh('ip link add receiver-1 up master net1 type veth peer name eth0 netns receiver')
  lab.receiver.sh(`ip addr add 10.1.0.1/24 dev eth0; ip link set eth0 addrgenmode none
    ip addr add fe80::1/64 dev eth0 nodad; ip link set eth0 up
    until ip link show eth0 | grep -q 'state UP'; do sleep 0.05; done`)
  lab.switch.sh('until bridge link show dev receiver-1 | grep -q forwarding; do sleep 0.05; done')
  for (const [group, source] of wanted) {
    t.deepEqual(await until(() => said(group).length > 0 && said(group)), [`allow ${source}`])
  }
})

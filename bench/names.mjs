// Lookups and interface listings beside Node's own, in a network namespace of their own: `node bench/names.mjs`.
// The two sides take turns in short rounds, and each figure is the median of its rounds.
import { execFileSync, spawnSync } from 'node:child_process'
import { lookup } from 'node:dns/promises'
import { writeFileSync } from 'node:fs'
import { networkInterfaces } from 'node:os'
import { fileURLToPath } from 'node:url'
import { InetAddress, NetworkInterface, Resolver } from 'inetcast'
import { enter } from '../__test__/lab/isolate.mjs'

const ROUNDS = 21
const ROUND_MS = 30

if (process.env.INETCAST_LAB !== '1') {
  process.exit(spawnSync(enter, [fileURLToPath(import.meta.url)], { stdio: 'inherit' }).status ?? 1)
}

/** Microseconds for each call. */
async function time(call) {
  const start = performance.now()
  let calls = 0
  for (; performance.now() - start < ROUND_MS; calls++) await call()
  return ((performance.now() - start) * 1000) / calls
}

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1]

async function compare(title, ours, theirs) {
  const rounds = []
  for (let round = 0; round < ROUNDS; round++) rounds.push([await time(ours), await time(theirs)])
  const [our, their] = [0, 1].map((side) => median(rounds.map((round) => round[side])).toFixed(2))
  const ratio = median(rounds.map(([a, b]) => a / b)).toPrecision(3)
  console.log(`| ${title} | ${our} | ${their} | ${ratio} |`)
}

console.log('| Case | inetcast, µs | Node, µs | Ratio |\n|---|--:|--:|--:|')

for (const [file, text] of [
  ['hosts', '127.0.0.1 localhost\n10.1.0.2 feed.test\nfd01::2 feed.test\n'],
  ['nsswitch.conf', 'hosts: files\n'],
]) {
  writeFileSync(`/run/${file}`, text)
  execFileSync('mount', ['--bind', `/run/${file}`, `/etc/${file}`])
}
const uncached = { resolver: new Resolver({ cacheTtl: 0 }) }
const node = () => lookup('feed.test')
await compare('cached lookup', () => InetAddress.getByName('feed.test'), node)
const fresh = () => InetAddress.getByName('feed.test', uncached)
// The first few thousand calls run before V8 has optimised them.
await compare('uncached lookup, first calls', fresh, node)
for (let call = 0; call < 5000; call++) for (const side of [fresh, node]) await side()
await compare('uncached lookup, warm', fresh, node)

// Node lists only links that are up and have an address, so each of ours does too.
const listing = () => NetworkInterface.getNetworkInterfaces().map((each) => each.getInterfaceAddresses())
let pairs = 0
for (const links of [50, 200, 800]) {
  const commands = []
  for (; pairs < links / 2; pairs++) {
    commands.push(`link add name left${pairs} type veth peer name right${pairs}`)
    for (const [side, name] of [`left${pairs}`, `right${pairs}`].entries()) {
      commands.push(`link set ${name} addrgenmode none`, `link set ${name} up`)
      commands.push(`addr add 10.${pairs >> 8}.${pairs & 255}.${side + 1}/24 dev ${name}`)
      commands.push(`addr add fd00:${pairs}::${side + 1}/64 dev ${name} nodad`)
    }
  }
  execFileSync('ip', ['-batch', '-'], { input: commands.join('\n') })
  for (let tries = 0; Object.keys(networkInterfaces()).length <= links; tries++) {
    if (tries === 200) throw new Error(`Not all of ${links} links came up`)
    await new Promise((resolve) => setTimeout(resolve, 50))
  }
  await compare(`listing ${links} links`, listing, networkInterfaces)
}

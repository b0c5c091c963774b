// Code that is typed against each release's declarations still compiles against today's.
import { spawn } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import test from 'ava'
import { finished } from '../lab/host.mjs'
import { root } from '../support.mjs'
import { ENTRIES, releases } from './releases.mjs'
import { usage } from './usage.mjs'

/** Compiles the lines of a program against each of `bundles`, and gives the errors for each, with their lines. */
async function compile(t, lines, entry, bundles) {
  const cwd = mkdtempSync(join(tmpdir(), 'inetcast-'))
  t.teardown(() => rmSync(cwd, { recursive: true }))
  for (const [index, bundle] of bundles.entries()) {
    mkdirSync(join(cwd, `${index}`))
    writeFileSync(join(cwd, `${index}/bundle.d.ts`), bundle)
    writeFileSync(join(cwd, `${index}/usage.ts`), lines.join('\n').replaceAll(`from '${entry}'`, `from './bundle.js'`))
  }
  const typeRoots = [join(root, 'node_modules/@types')]
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'node16', target: 'es2023' }
  const config = { compilerOptions: { ...compilerOptions, lib: ['es2023'], types: ['node'], typeRoots } }
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify(config))
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const { code, stdout, stderr } = await finished(spawn(process.execPath, [tsc, '--pretty', 'false'], { cwd }))
  const errors = bundles.map(() => [])
  for (const [, index, file, line, message] of stdout.matchAll(/^(\d+)\/(\w+)[.\w]+\((\d+),\d+\): (.*(?:\n .*)*)/gm)) {
    errors[index].push(`${message}\n${file === 'usage' ? lines[line - 1] : `line ${line} of the declarations`}`)
  }
  t.is(code === 0, errors.flat().length === 0, stdout + stderr)
  return errors
}

for (const { version, textOf, roles } of releases) {
  for (const [entry, file] of Object.entries(ENTRIES)) {
    test(`${version}: every use of ${entry} compiles`, async (t) => {
      const current = readFileSync(join(root, file), 'utf8')
      t.deepEqual(await compile(t, usage(textOf(file), entry, roles[entry]), entry, [current]), [[]])
    })
  }
}

// Changes to the first release's declarations, which show what the tests above notice.
const BREAKING = {
  'an export goes': ['export declare const AUTO_SIZE', 'declare const AUTO_SIZE'],
  'a class becomes a type': [/export (declare class MembershipKey)/, 'export type { MembershipKey };\n$1'],
  'an inherited method goes': ['closeSilently(): void;', ''],
  'an overload goes': ['isReachable(timeout: number): Promise<boolean>;', ''],
  'a parameter narrows': ['write(data: Uint8Array | string', 'write(data: Uint8Array'],
  'a parameter becomes required': ['terminate(cause?:', 'terminate(cause:'],
  'a result widens': ['getMTU(): number', 'getMTU(): number | null'],
  'a setter goes': ['static set default(resolver: Resolver);', ''],
  'an option goes': ['maxBatchDelay?: number;', ''],
  'an option becomes required': ['waitForInterface?:', 'waitForInterface:'],
  'an option without a named type goes': ['size?: number;', ''],
  'a method takes fewer options': ['read(options?: ReadOptions)', 'read(options?: WaitOptions)'],
  'a field goes': ['timestamp: bigint;', ''],
  'an event goes': ['drain: [];', ''],
  'a finding goes': [`'LINK_GONE' | `, ''],
  'a probe needs a new method': ['interface ConnectionProbe {', '$& onPause(): void;'],
  'a probe is given less': [
    'onReadEvent?(connection: UdpConnection, data: Buffer',
    'onReadEvent?(connection: UdpConnection, data: Uint8Array',
  ],
  'a processor must return something': ['batch?: DatagramBatch): void', 'batch?: DatagramBatch): boolean'],
}
const HARMLESS = {
  'a new field': ['interface Datagram {', '$& destinationPort: number;'],
  'a new method of a batch': ['interface DatagramBatch {', '$& destinationPort(index: number): number;'],
  'a new option': ['interface ConnectionOptions extends Partial<SocketOptionValues> {', '$& pooled?: boolean;'],
  'a new socket option': ['interface SocketOptions {', '$& priority: number;'],
  'a new parameter': ['dropAll(group: AddressLike, netif: InterfaceLike', '$&, force?: boolean'],
  'a new export': ['export { }', 'export declare interface DatagramSource { close(): void }\n$&'],
  'a new event': ['drain: [];', '$& end: [];'],
  'a new finding': [`'LINK_GONE' | `, `$&'SANDBOXED' | `],
  'another base class': [/\bConnection(?= extends EventEmitter| implements AsyncIterable)/g, 'Source'],
}

test('a change that would break a user is noticed, and an addition is not', async (t) => {
  const { textOf, roles } = releases.find(({ version }) => version === '0.1.0')
  const bundle = textOf('index.d.ts')
  const changes = Object.entries({ ...BREAKING, ...HARMLESS })
  const changed = changes.map(([, change]) => bundle.replace(...change))
  const errors = await compile(t, usage(bundle, 'inetcast', roles.inetcast), 'inetcast', changed)
  for (const [index, [title]] of changes.entries()) {
    t.true(changed[index] !== bundle, title)
    t.is(errors[index].length > 0, title in BREAKING, `${title}\n${errors[index].join('\n')}`)
  }
})

// Runs tests of a built checkout on Debian's own kernel with its default settings, in emulated machines that have no
// network card, on x64 Debian. Name test files to run those in place of the usual ones.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { ask, fail, root, run } from './run.mjs'
import { cached, fromDebian } from './tools.mjs'

/**
 * The test files of each guest. The guests run side by side, and the files of one take turns, because they share the
 * neighbour table that the sweeps fill. Any test file can be added; one that holds only in a guest ends in .stock.mjs.
 */
const GUESTS = [
  ['__test__/stock/tour.stock.mjs', '__test__/stock/sweep.stock.mjs'],
  ['__test__/membership/limits.test.mjs', '__test__/stock/ring.stock.mjs'],
]
/** What a guest needs to see this machine's files, and to build the test network. */
const MODULES = ['virtio_pci', '9pnet_virtio', '9p', 'overlay', 'veth', 'bridge', 'sch_tbf']
/** None of these changes a setting of the network. */
const BOOT_OPTIONS = [
  'console=ttyS0 quiet panic=-1',
  // This check fails at random where the emulator is short of processor time.
  'no_timer_check',
  // The emulator translates a program again for each address at which it is loaded, and is slow at indirect jumps.
  'norandmaps mitigations=off',
]
/** Only keeps a guest that hangs from hanging the run. */
const TIME_LIMIT = 30 * 60_000

/** The folder of the kernel that Debian installs today, with a list of `MODULES` in the order of loading. */
function fetchKernel() {
  const current = () => ask('apt-cache', ['depends', 'linux-image-amd64'])?.match(/Depends: (linux-image-\S+)/)?.[1]
  const update = () => run(process.getuid() === 0 ? 'env' : 'sudo', ['apt-get', '-qq', 'update'])
  if (current() === undefined) update()
  return cached(current() ?? fail('This needs the package linux-image-amd64 of Debian'), (cwd) => {
    const download = () => ask('apt-get', ['-qq', 'download', current()], { cwd })
    // The archive keeps only the latest kernels, so an old list may name one that has gone.
    if (download() === undefined) {
      update()
      if (download() === undefined) fail(`apt-get cannot download ${current()}`)
    }
    const [archive] = readdirSync(cwd)
    run('dpkg', ['--extract', archive, '.'], { cwd })
    rmSync(join(cwd, archive))
  })
}

/** The files of `MODULES` and of all that they depend on, in an order in which they load. */
function moduleFiles(kernel) {
  const all = readdirSync(kernel, { recursive: true }).filter((path) => /\.ko(\.xz)?$/.test(path))
  const byName = new Map(all.map((path) => [basename(path).split('.')[0].replaceAll('-', '_'), join(kernel, path)]))
  const ordered = new Set()
  const add = (name) => {
    // A module that has no file is built in.
    const file = byName.get(name.replaceAll('-', '_'))
    if (file === undefined) return
    const text = file.endsWith('.xz') ? ask('xzcat', [file], { maxBuffer: 1 << 26 }) : readFileSync(file, 'latin1')
    for (const needed of text.match(/\0depends=([^\0]*)/)[1].split(',')) add(needed)
    ordered.add(file)
  }
  MODULES.forEach(add)
  return [...ordered]
}

/** Writes the first file system of the guest, whose `init` runs `command` in this checkout. */
function writeInitrd(work, kernel, command) {
  const cwd = join(work, 'initrd')
  mkdirSync(join(cwd, 'modules'), { recursive: true })
  copyFileSync('/bin/busybox', join(cwd, 'busybox'))
  copyFileSync(join(root, '__test__/stock/init.sh'), join(cwd, 'init'))
  for (const [index, file] of moduleFiles(kernel).entries()) {
    copyFileSync(file, join(cwd, 'modules', `${100 + index}-${basename(file)}`))
  }
  const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`
  // CI makes a test fail that would otherwise be skipped.
  const start = ['env', '-i', `PATH=${process.env.PATH}`, 'CI=true', ...command]
  writeFileSync(join(cwd, 'command'), `cd ${quote(root)} && exec ${start.map(quote).join(' ')}\n`)
  run('sh', ['-c', 'chmod +x init && find . | ./busybox cpio -o -H newc > ../initrd.cpio 2> /dev/null'], { cwd })
  return join(work, 'initrd.cpio')
}

/** Boots the guest, and resolves to what its tests printed. If `isLive`, that is also passed on as it comes. */
async function boot(work, kernel, initrd, isLive) {
  const image = readdirSync(join(kernel, 'boot')).find((name) => name.startsWith('vmlinuz'))
  const options = [
    ['-accel', 'tcg', '-smp', '2', '-m', '2048', '-nodefaults', '-no-reboot', '-display', 'none', '-nic', 'none'],
    ['-kernel', join(kernel, 'boot', image), '-initrd', initrd],
    ['-append', BOOT_OPTIONS.join(' ')],
    ['-virtfs', 'local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap'],
    // The kernel's messages, the output of the tests, and their exit status.
    ['-serial', `file:${join(work, 'console')}`, '-serial', 'stdio', '-serial', `file:${join(work, 'status')}`],
  ]
  const settings = { stdio: ['ignore', 'pipe', 'inherit'], timeout: TIME_LIMIT, killSignal: 'SIGKILL' }
  const guest = spawn('qemu-system-x86_64', options.flat(), settings)
  process.on('exit', () => guest.kill('SIGKILL'))
  let printed = ''
  guest.stdout.setEncoding('utf8').on('data', (text) => {
    printed += text
    if (isLive) process.stdout.write(text)
  })
  await once(guest, 'close')
  return printed
}

/** Runs `files` in a guest, and resolves to what they printed and to what went wrong, if anything. */
async function runGuest(kernel, files, isLive) {
  const work = mkdtempSync(join(tmpdir(), 'inetcast-stock-'))
  process.on('exit', () => rmSync(work, { recursive: true }))
  const ava = [process.execPath, 'node_modules/.bin/ava', '--config', '__test__/stock/ava.config.mjs', ...files]
  const printed = await boot(work, kernel, writeInitrd(work, kernel, ava), isLive)
  const read = (name) => ask('cat', [join(work, name)]) ?? ''
  const guest = `The guest of ${files.join(', ')}`
  if (read('status') === '') return { printed, failure: `${read('console')}\n${guest} ended before its tests did` }
  if (read('status') !== '0') return { printed, failure: `${guest} failed` }
  return { printed, failure: /^ +[1-9]\d* tests? passed$/m.test(printed) ? undefined : `${guest} ran no test` }
}

if (process.platform !== 'linux' || process.arch !== 'x64') fail('The stock kernel runs only on x64 Debian')
const guests = process.argv.length > 2 ? [process.argv.slice(2)] : GUESTS
const missing = guests.flat().find((file) => !existsSync(resolve(root, file)))
if (missing !== undefined) fail(`There is no test file ${missing}`)
fromDebian('qemu-system-x86', 'busybox-static')
const kernel = fetchKernel()
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))

const results = await Promise.all(guests.map((files, index) => runGuest(kernel, files, index === 0)))
for (const { printed } of results.slice(1)) process.stdout.write(printed)
for (const { failure } of results.filter((result) => result.failure !== undefined)) {
  console.error(failure)
  process.exitCode = 1
}

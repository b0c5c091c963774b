// Every fault, with the size of its short form (`npm test`) and of its long one (`npm run soak`).
import { fileURLToPath } from 'node:url'

/** By file under scenarios/ and export: [title, short size, long size]. */
export const FAULTS = {
  lifetime: {
    workers: ['workers are terminated with every kind of work pending', 12, 300],
    workersAlone: ['the same, with the addon loaded only in workers', 12, 300],
    inlineReaders: ['workers and processes end while JavaScript polls a socket inline', 8, 200],
    exits: ['the process exits mid-stream', 1, 10],
    dropped: ['connections are dropped without close', 100, 5000],
  },
  loans: {
    lent: ['lent buffers are kept, overwritten and transferred', 10, 500],
    bystanders: ['the same happens while datagrams wait to be read one by one', 1, 50],
  },
  callers: {
    reentry: ['every callback closes, throws or calls back in', 1, 10],
  },
  dgram: {
    dgramReentry: ['every callback of inetcast/dgram does the same', 1, 50],
  },
  input: {
    everyFunction: ['every public function is given what it does not want', 20, 300],
    literals: ['the literal parser is given mangled text', 10_000, 2_000_000],
  },
  panics: {
    threads: ['each native thread panics', 1, 50],
    calls: ['calls into the addon panic', 1, 50],
  },
  system: {
    descriptors: ['descriptors run out', 1, 20],
    flapping: ['a link flaps, vanishes and returns', 4, 100],
    signals: ['signals rain on every thread', 100, 5000],
  },
  stream: {
    churn: ['a feed is delivered or counted through churn and stalls', 3, 600],
  },
}

const child = fileURLToPath(new URL('child.mjs', import.meta.url))

/** Runs a scenario on the lab's receiver. Resolves to what it has to say, or rejects with all that it printed. */
export async function inflict(lab, file, name, size, timeout) {
  lab.setFile('/etc/hosts', '127.0.0.1 localhost\n10.3.0.2 far.test\n')
  // Printing the stack of each panic would take longer than all the rest.
  const env = { ...process.env, RUST_BACKTRACE: '0' }
  const args = ['--expose-gc', child, file, name, String(size)]
  const { code, signal, stdout, stderr } = await lab.receiver.exec(process.execPath, args, { timeout, env })
  const summary = /^survived: (.*)$/m.exec(stdout)?.[1]
  if (code === 0 && summary) return summary
  throw new Error(`${name} ended with ${signal ?? code}\n${stdout}${stderr.slice(-8000)}`)
}

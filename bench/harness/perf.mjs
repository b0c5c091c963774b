// Attaches `perf record` to a peer. It is started from outside the lab, as a user namespace may not sample the kernel.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join, relative } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { output } from './toolchains.mjs'

/** Inside the lab: starts a recording, and resolves to the function that ends it. */
export async function profile(pid, name) {
  const ask = (request) => {
    process.send(request)
    return once(process, 'message')
  }
  await ask({ pid, name })
  return () => ask({})
}

/** Outside the lab: serves the requests of `lab`, the child process. */
export function serveProfiles(lab) {
  let recorder
  let ended
  lab.on('message', async ({ pid, name }) => {
    if (pid === undefined) {
      recorder.kill('SIGINT')
      await ended
    } else {
      const file = relative('.', join(output, `${name}.perf`))
      recorder = spawn('perf', ['record', '-q', '-g', '-N', '-p', pid, '-o', file], { stdio: 'inherit' })
      ended = once(recorder, 'close').then(
        () => console.log(`perf report --no-children -i ${file}`),
        (error) => console.error(`Cannot run perf: ${error.message}`),
      )
      await sleep(500)
    }
    lab.send({})
  })
}

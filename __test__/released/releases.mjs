// The releases that the product is held to. Each has a folder here, named by its version:
//
//   index.d.ts, dgram.d.ts   its declarations, copied
//   manual.md                its manual's programs, each under a heading, and its commands
//   results.mjs              what each of those programs does
//   api.mjs                  what the declarations leave unsaid: who makes each type, and a value of it
//   command.mjs              the command's flags, exit codes and JSON fields
//
// A new release adds a folder, and leaves the others as they are.
import { readdirSync, readFileSync } from 'node:fs'

const versions = readdirSync(new URL('.', import.meta.url)).filter((name) => /^\d+\.\d+\.\d+$/.test(name))

export const releases = await Promise.all(
  versions.map(async (version) => ({
    version,
    textOf: (name) => readFileSync(new URL(`${version}/${name}`, import.meta.url), 'utf8').replaceAll('\r', ''),
    ...(await import(`./${version}/results.mjs`)),
    ...(await import(`./${version}/api.mjs`)),
    ...(await import(`./${version}/command.mjs`)),
  })),
)

/** The declarations of each entry point. */
export const ENTRIES = { inetcast: 'index.d.ts', 'inetcast/dgram': 'dgram.d.ts' }

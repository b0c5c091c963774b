// Every case, in the order of a full run.
import { ingest } from './ingest.mjs'
import { memory } from './memory.mjs'
import { ring } from './ring.mjs'
import { writer } from './writer.mjs'

export const cases = { ...ingest, ...ring, ...memory, ...writer }

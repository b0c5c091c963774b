// Every case, in the order of a full run.
import { ingest } from './ingest.mjs'

export const cases = { ...ingest }

/** What a test runner's sandbox hides. Jest runs each file in a context of its own, with a copy of `process`. */

import { runInThisContext } from 'node:vm'

/** The `process` that Node's own modules use. They belong to the main context, where this expression is run. */
export const realProcess: NodeJS.Process = runInThisContext('globalThis.process') ?? process

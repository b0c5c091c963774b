/** Loads the addon. */

import type * as Binding from '../../native/binding.js'

export type * from '../../native/binding.js'

export const binding: typeof Binding = require(`../../native/inetcast.${process.platform}-${process.arch}-gnu.node`)

// Packs the facade and all seven cross-built addons into one tarball in the project's root.
import { join } from 'node:path'
import { pack } from './pack.mjs'
import { root } from './run.mjs'
import { addonFile, PREBUILT, TARGETS } from './targets.mjs'

const addons = Object.keys(TARGETS).map((target) => join(PREBUILT, addonFile(target)))
console.log(pack(addons, root))

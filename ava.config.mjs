import { isolated } from './__test__/lab/isolate.mjs'

export default isolated({ files: ['__test__/**/*.test.mjs', '!__test__/interop/**'] })

import { isolated } from '../lab/isolate.mjs'

export default isolated({ files: ['__test__/interop/**/*.test.mjs'], timeout: '5m' })

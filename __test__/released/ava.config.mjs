import { isolated } from '../lab/isolate.mjs'

export default isolated({ files: ['__test__/released/**/*.released.mjs'] })

import { isolated } from '../lab/isolate.mjs'
import { fetchGrizzly } from './grizzly-jar.mjs'

fetchGrizzly()

export default isolated({ files: ['__test__/interop/**/*.test.mjs'], timeout: '5m' })

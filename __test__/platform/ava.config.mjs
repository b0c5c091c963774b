import { isolated } from '../lab/isolate.mjs'

// `npm run smoke` fetches the runtimes, and then uses this.
export default isolated({ files: ['__test__/platform/*.smoke.mjs'], timeout: '10m' })

import { isolated } from '../lab/isolate.mjs'

// scripts/stock.mjs uses this in its guests, and names the files.
export default isolated({ files: ['__test__/stock/*.stock.mjs'], concurrency: 1, timeout: '10m' })

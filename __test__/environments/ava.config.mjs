import { isolated } from '../lab/isolate.mjs'

export default isolated({ files: ['__test__/environments/*.environment.mjs'], timeout: '3m' })

import { suite } from './vitest-suite.mjs'

await suite('after')

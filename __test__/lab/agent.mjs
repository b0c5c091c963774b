// Runs the functions that `Host.run` sends it.
import { createRequire } from 'node:module'

const context = { require: createRequire(import.meta.url), state: {} }

process.on('disconnect', () => process.exit())
process.on('message', async ({ id, source, args }) => {
  try {
    process.send({ id, value: await new Function(`return ${source}`)()(context, ...args) })
  } catch (error) {
    process.send({ id, error: { name: error.name, message: error.message, code: error.code, stack: error.stack } })
  }
})

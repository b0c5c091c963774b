// Checks the GitHub workflows with actionlint, which Go builds on first use.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.mjs'
import { cached } from './tools.mjs'

const MODULE = 'github.com/rhysd/actionlint/cmd/actionlint@v1.7.12'

const folder = cached(MODULE, (GOBIN) => run('go', ['install', MODULE], { env: { ...process.env, GOBIN } }))
const workflows = join(root, '.github', 'workflows')
run(
  join(folder, 'actionlint'),
  readdirSync(workflows).map((name) => join(workflows, name)),
)

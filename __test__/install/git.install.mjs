import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { addonFile, hostTarget } from '../../scripts/targets.mjs'
import { root } from '../support.mjs'
import { isolatedNode, newProject, npm, output, RECEIVED, temporaryFolder } from './project.mjs'

test('a git URL builds the committed source, and receives', async (t) => {
  const project = newProject(temporaryFolder())
  t.teardown(() => rmSync(project, { recursive: true }))
  await npm(project, ['install', `git+${pathToFileURL(root)}`])
  t.deepEqual(readdirSync(join(project, 'node_modules/inetcast/native')), [addonFile(hostTarget())])
  t.is(await output(project, isolatedNode, ['import.mjs']), RECEIVED)
})

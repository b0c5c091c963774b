// One table of scenarios, run against both modules. The node:dgram of the running Node is the judge.
import theirs from 'node:dgram'
import ours from 'inetcast/dgram'
import { useLab } from '../lab/index.mjs'
import { compare } from './harness.mjs'
import lifecycle from './scenarios/lifecycle.mjs'
import options from './scenarios/options.mjs'
import { blockLists, synchronous } from './scenarios/recent.mjs'
import traffic from './scenarios/traffic.mjs'

const { test, lab } = useLab()
const [major, minor] = process.versions.node.split('.').map(Number)
const scenarios = {
  ...lifecycle,
  ...traffic,
  ...options,
  ...((major >= 24 || (major === 22 && minor >= 13)) && blockLists),
  ...('bindSync' in theirs.Socket.prototype && synchronous),
}

compare(test, scenarios, ours, theirs, { lab })

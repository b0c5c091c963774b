const { SCENARIOS } = require('./scenarios.cjs')

const loaded = { inetcast: require('inetcast'), dgram: require('inetcast/dgram') }
for (const [name, scenario] of Object.entries(SCENARIOS)) test(name, () => scenario(loaded))

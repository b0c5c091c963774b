// Each group loads the package afresh, so one process comes to hold many copies over one addon.
const { SCENARIOS, MOMENTS } = require('./scenarios.cjs')

const required = () => ({ inetcast: require('inetcast'), dgram: require('inetcast/dgram') })

function load() {
  jest.resetModules()
  return required()
}

function group(title, prepare) {
  describe(title, () => {
    let loaded
    beforeAll(() => {
      loaded = prepare()
    })
    afterAll(() => jest.useRealTimers())
    for (const [name, scenario] of Object.entries(SCENARIOS)) test(name, () => scenario(loaded))
  })
}

group('real timers', required)
group('isolated modules', () => {
  let loaded
  jest.isolateModules(() => {
    loaded = required()
  })
  return loaded
})

for (const legacyFakeTimers of [false, true]) {
  const install = () => jest.useFakeTimers({ legacyFakeTimers })
  for (const [moment, arrange] of Object.entries(MOMENTS)) {
    const prepare = () => arrange({ install, load, restore: () => jest.useRealTimers() })
    group(`${legacyFakeTimers ? 'legacy' : 'modern'} fake timers, ${moment}`, prepare)
  }
}

test('running the fake clock forward does not end a read', async () => {
  jest.useFakeTimers()
  const connection = await load().inetcast.UdpConnection.open({ address: '127.0.0.1' })
  const reading = connection.read({ timeout: 600_000 })
  expect(jest.getTimerCount()).toBe(0)
  jest.advanceTimersByTime(700_000)
  await connection.write('in time', connection.getLocalAddress())
  expect(String((await reading).data)).toBe('in time')
  await connection.close()
  jest.useRealTimers()
})

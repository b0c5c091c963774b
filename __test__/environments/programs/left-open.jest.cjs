const { UdpConnection } = require('inetcast')

test('leaves a connection open', async () => {
  expect((await UdpConnection.open({ address: '127.0.0.1' })).on('message', () => {}).isOpen()).toBe(true)
})

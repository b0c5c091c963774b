// What the declarations of 0.1.0 leave unsaid.

/**
 * Only the product makes a value of a `given` type, so that may gain members. A `growing` union may gain cases. Every
 * other type must be assignable in both directions, which leaves room for optional members alone.
 */
export const roles = {
  inetcast: {
    given: [
      'BatchWriteError',
      'Capabilities',
      'ConnectionEvents',
      'ConnectionStats',
      'Datagram',
      'DatagramBatch',
      'Finding',
      'InterfaceChange',
      'LinkEvent',
      'Loss',
      'NetworkInterfaceJSON',
      'ProbeResult',
      'QueueState',
      // Users give the values of socket options one at a time, or as a part of `ConnectionOptions`.
      'SocketAddress',
      'SocketOptions',
      'SocketOptionValues',
    ],
    growing: ['FindingCode'],
  },
  'inetcast/dgram': { given: [], growing: [] },
}

export const constants = {
  AUTO_SIZE: -2,
  UNLIMITED_SIZE: -1,
  CloseType: { LOCALLY: 'LOCALLY', REMOTELY: 'REMOTELY' },
  IOEvent: { READ: 'READ', WRITE: 'WRITE', CONNECTED: 'CONNECTED', CLOSED: 'CLOSED' },
}

/** The declarations take these from Node. */
export const socketMethods = [
  'bind',
  'bindSync',
  'connect',
  'connectSync',
  'disconnect',
  'send',
  'sendto',
  'close',
  'address',
  'remoteAddress',
  'addMembership',
  'dropMembership',
  'addSourceSpecificMembership',
  'ref',
  'unref',
  'on',
  'dropSourceSpecificMembership',
  'setBroadcast',
  'setMulticastLoopback',
  'setTTL',
  'setMulticastTTL',
  'setMulticastInterface',
  'getRecvBufferSize',
  'getSendBufferSize',
  'setRecvBufferSize',
  'setSendBufferSize',
  'getSendQueueSize',
  'getSendQueueCount',
  Symbol.asyncDispose,
]

/** A value of each class, and of the interfaces that a call returns. */
export async function samples(t, inetcast) {
  const { InetAddress, NetworkInterface, UdpConnection } = inetcast
  const connection = await UdpConnection.open()
  t.teardown(() => connection.terminate())
  const to = { address: '127.0.0.1', port: connection.getLocalAddress().port }
  await connection.write('first', to)
  const datagram = await connection.read()
  await connection.write('second', to)
  const eth0 = NetworkInterface.getByName('eth0')
  const loopback = InetAddress.ofLiteral('127.0.0.1')
  return {
    Attribute: new inetcast.Attribute('name'),
    AttributeHolder: connection.getAttributes(),
    BatchWriteError: await connection
      .writeBatch([Buffer.alloc(1)], { address: '10.1.0.255', port: 9 })
      .catch((error) => error),
    Capabilities: inetcast.capabilities,
    ConnectionStats: connection.stats(),
    Datagram: datagram,
    DatagramBatch: (await connection.batches().next()).value,
    Finding: connection.diagnose()[0],
    Inet4Address: loopback,
    Inet6Address: InetAddress.ofLiteral('::1'),
    InetAddress: loopback,
    InterfaceAddress: eth0.getInterfaceAddresses()[0],
    MembershipKey: connection.join('239.1.1.1', eth0),
    MonitoringConfig: connection.getMonitoringConfig(),
    NetworkInterface: eth0,
    NetworkInterfaceJSON: eth0.toJSON(),
    ProbeResult: await loopback.probe(),
    QueueState: connection.getAsyncWriteQueue(),
    Resolver: new inetcast.Resolver(),
    SelectorRunner: connection.getSelectorRunner(),
    SocketAddress: connection.getLocalAddress(),
    UdpConnection: connection,
    UdpTransport: connection.getTransport(),
    UnknownHostError: new inetcast.UnknownHostError('far.test'),
  }
}

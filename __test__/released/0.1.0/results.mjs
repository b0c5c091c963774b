// What each program of manual.md does. `prints` is its output and then its errors, which are otherwise empty. `sends`
// is what another host first hears. An `epilogue` is run after a program that shows nothing by itself.
export const results = {
  'README.md, example 1': { prints: /^(\d+\n){2,}$/ },
  'README.md, example 2': {
    epilogue: `socket.once('message', (data, { address }) => console.log(data.length, address))`,
    prints: /^true\n64 10\.1\.0\.2\n$/,
  },
  'docs/addresses.md, example 1': { prints: /^true ff05::1:3 ff05:0:0:0:0:0:1:3\nfar\.test\/10\.3\.0\.2\n$/ },
  'docs/addresses.md, example 2': { prints: /^200\n$/ },
  'docs/connections.md, example 1': { sends: { group: '239.2.2.2', on: '10.2.0.2', port: 5000, sizes: [64] } },
  'docs/connections.md, example 2': { prints: /^64\n64\n64\n$/ },
  'docs/connections.md, example 3': { prints: /^\[ 'senders' \]\n$/ },
  'docs/interfaces.md, example 1': { prints: /^eth0 \[[^\]]*10\.1\.0\.1\/24.*^eth1 \[[^\]]*10\.2\.0\.1\/24/ms },
  'docs/interfaces.md, example 2': {},
  'docs/multicast.md, example 1': { prints: /^64 bytes from 10\.1\.0\.2 to 232\.1\.1\.1\n$/ },
  'docs/multicast.md, example 2': { prints: /^<239\.1\.1\.1,eth0> 23[29]\.1\.1\.1\n$/ },
  'docs/multicast.md, example 3': { epilogue: 'console.log(feed.isOpen())', prints: /^false\n$/ },
  'docs/multicast.md, example 4': { prints: /^((error|warning|info): .+\n)+$/ },
  'docs/platforms.md, example 1': { prints: /^\{\n( {2}\w+: (true|false),?\n){7,}\}\n/ },
  'docs/reachability.md, example 1': { prints: /^true\nfalse\n\{\s+reachable: true,.*reason: 'refused',/s },
  'docs/reachability.md, example 2': { prints: /^1 10\.1\.0\.254 [\d.]+\n2 10\.3\.0\.2 [\d.]+\n$/ },
  'docs/reachability.md, example 3': {
    prints: /^\[ '10\.1\.0\.1', '10\.1\.0\.2', '10\.1\.0\.3', '10\.1\.0\.254' \]\n$/,
  },
  'docs/reading.md, example 1': {
    prints: /^64 bytes from 10\.1\.0\.2:\d+ to 239\.1\.1\.1 on link [1-9]\d* at \d{19} ns\n(\d+\n)+$/,
  },
  'docs/reading.md, example 2': { prints: /^lost 0 in the kernel and [1-9]\d* in the backlog \{\n {2}delivered: 0,/ },
  'docs/versus-dgram.md, example 1': { prints: /^64 bytes from 10\.1\.0\.2:\d+\n$/ },
  'docs/versus-dgram.md, example 2': {
    epilogue: `console.log(Module.createRequire(import.meta.url)('dgram').createSocket === dgram.createSocket)`,
    prints: /^true\n$/,
  },
  'docs/versus-dgram.md, example 3': {
    epilogue: `const options = { group: '239.1.1.1', port: 5000, interface: 'eth0', maxBacklogBytes: 256 }
      const feed = await (await import('inetcast')).subscribe(options)
      feed.once('loss', () => feed.close())`,
    prints: /^.*5000.* lost [1-9]\d* datagrams\n/,
  },
  'docs/writing.md, example 1': { sends: { group: '239.1.2.3', on: '10.1.0.2', port: 6000, sizes: [5, 200, 200] } },
  // A stock receive buffer holds only the first of the thousand.
  'docs/writing.md, example 2': {
    epilogue: 'console.log(connection.stats().sent)',
    prints: /^1000\n$/,
    sends: { port: 6000, sizes: Array(50).fill(1316) },
  },
}

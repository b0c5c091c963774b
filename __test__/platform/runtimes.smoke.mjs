import { useLab } from '../lab/index.mjs'
import { ON_LINUX, takeTour } from './guide.mjs'

const { test, lab } = useLab()

/** qemu 7 passes on only the socket options that it knows. */
const UNDER_QEMU = {
  capabilities: ['batchedIo', 'sendOffload', 'receiveOffload', 'kernelTimestamps', 'packetInfo'],
  oneSource6: 'failed: ERR_UNSUPPORTED',
  echo: { ...ON_LINUX.echo, kernelDrops: 'NaN' },
}

/** The failures are calls that Windows has and Wine 8 does not implement. */
const UNDER_WINE = {
  capabilities: ['packetInfo'],
  watch: 'failed: ABORT_ERR',
  ping6: 'failed: ENOTSUP',
  // Wine hands the request to Linux as it is, and Linux has source and interface the other way round.
  oneSource: 'failed: EINVAL',
  oneSource6: 'failed: ERR_UNSUPPORTED',
  echo: { ...ON_LINUX.echo, kernelDrops: 'NaN' },
}

/** Where a run differs from Linux itself, because of the system or of its emulator. */
const DIFFERENCES = { 'linux-arm64-gnu': UNDER_QEMU, 'linux-arm64-musl': UNDER_QEMU, 'win32-x64': UNDER_WINE }

for (const run of JSON.parse(process.env.INETCAST_SMOKE)) {
  test(`the tour on ${run.name}`, async (t) => {
    t.deepEqual(await takeTour(t, lab, run), { ...ON_LINUX, ...DIFFERENCES[run.name] })
  })
}

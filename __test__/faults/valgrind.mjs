// Runs the core's tests under valgrind, on Linux's own paths and then on the portable ones. They run in the test
// network's namespaces, where ICMP sockets are permitted to anyone.
import { run } from '../../scripts/run.mjs'
import { enter } from '../lab/isolate.mjs'

const runner = [enter, '--quiet', '--error-exitcode=1', '--leak-check=full', '--show-leak-kinds=definite']
runner.push('--errors-for-leak-kinds=definite', '--fair-sched=yes')
const test = ['test', '-p', 'inetcast-core', '--config', `target.'cfg(unix)'.runner=${JSON.stringify(runner)}`]
const env = { ...process.env, INETCAST_LAB_NODE: 'valgrind', PROPTEST_CASES: '8', RUST_BACKTRACE: '0' }

// The backlog's property test has no unsafe code under it, and is slow here.
run('cargo', [...test, '--', '--skip', 'behaves_as_a_bounded_queue'], { env })
run('cargo', [...test, '--test', 'loopback'], { env: { ...env, INETCAST_PORTABLE: '1' } })

/** From the socket to the program: buffers, drops and readers. */

import type { Delivery } from '../../delivery/delivery.js'
import type { HostFacts, ReceiveCounters } from '../../native/binding.js'
import { bufferRemedy, DEFAULT_RECEIVE_BUFFER, type OptionStore } from '../socket/options.js'
import type { Socket } from '../socket/socket.js'
import { type Finding, finding } from './finding.js'
import { counted } from './wording.js'

/** The parts of a connection that its datagrams pass through. */
export interface Flow {
  readonly socket: Socket
  readonly options: OptionStore
  readonly delivery: Delivery
}

/** The findings about what has reached the socket. */
export function* examineFlow(flow: Flow, counters: ReceiveCounters, host: HostFacts): Generator<Finding> {
  const { usesRing } = flow.socket
  yield* usesRing ? examineRing(flow, counters) : examineBuffer(flow, counters)
  yield* examineDrops(counters, usesRing ? undefined : host.reassemblyFailures)
  yield* examineReader(flow, counters.admitted - flow.delivery.delivered)
}

function* examineBuffer({ options, socket }: Flow, { kernelDrops }: ReceiveCounters): Generator<Finding> {
  const granted = socket.native.get('receiveBufferSize')
  const asked = options.requestedReceiveBuffer
  const wanted = asked ?? DEFAULT_RECEIVE_BUFFER
  if (granted < wanted) {
    yield finding(
      'BUFFER_CAPPED',
      asked !== undefined || kernelDrops ? 'warning' : 'info',
      `The kernel granted a receive buffer of ${granted} bytes, of the ${wanted} asked for${asked ? '' : ' by default'}.`,
      `To ride out longer bursts, ${bufferRemedy('receiveBufferSize', wanted)}, then open the connection again.`,
    )
  }
  if (kernelDrops === undefined) {
    const message = 'This system does not count what a socket drops, so such loss would not show here.'
    yield finding('NOT_CHECKED', 'info', message, "Look at the host's UDP counters with `netstat -s`.")
  } else if (kernelDrops > 0) {
    yield finding(
      'KERNEL_DROPS',
      'warning',
      `The kernel dropped ${counted(kernelDrops, 'datagram')} at the socket: its buffer of ${granted} bytes was ` +
        'full, or, more rarely, a checksum was wrong.',
      'Raise receiveBufferSize, and see that the I/O thread has a processor to run on. In blocking mode, read more often.',
    )
  }
}

function* examineRing({ socket }: Flow, { kernelDrops = 0, ringDrops }: ReceiveCounters): Generator<Finding> {
  if (kernelDrops > ringDrops) {
    yield finding(
      'KERNEL_DROPS',
      'warning',
      `The kernel dropped ${counted(kernelDrops - ringDrops, 'datagram')} at the socket, which takes what the ring ` +
        'does not, such as unicast: its buffer was full, or, more rarely, a checksum was wrong.',
      'Raise net.core.rmem_max, and keep the connection attached to its I/O thread. In blocking mode, read more often.',
    )
  }
  if (ringDrops === 0) return
  yield finding(
    'KERNEL_DROPS',
    'warning',
    `${counted(ringDrops, 'datagram')} did not get through the packet ring, not necessarily of this connection: ` +
      `its ${socket.native.get('receiveBufferSize')} bytes were full, a checksum was wrong, a fragment was missing, ` +
      'or an old kernel could not describe a merged frame.',
    "Open with a larger receiveBufferSize, and see that the ring's thread has a processor to run on. Before Linux " +
      '6.2, keep senders on this host from merging with `ethtool -K INTERFACE tx-udp-segmentation off`.',
  )
}

function* examineDrops(
  { backlogDrops, filtered }: ReceiveCounters,
  reassemblyFailures: number | undefined,
): Generator<Finding> {
  if (backlogDrops > 0) {
    yield finding(
      'BACKLOG_DROPS',
      'warning',
      `The backlog was full, and dropped ${counted(backlogDrops, 'datagram')}: the program did not read in time.`,
      "Read with 'batch' and do less for each datagram, or raise maxBacklogBytes to cover the longest stall.",
    )
  }
  if (filtered > 0) {
    yield finding(
      'FILTERED',
      'info',
      `The connection turned away ${counted(filtered, 'datagram')} on its port: of a group, link or source that no ` +
        'key admits, or unicast where that is off.',
      'If they were wanted, join their group and source on the link that they come by, or open with unicast: true.',
    )
  }
  if (reassemblyFailures) {
    yield finding(
      'REASSEMBLY_FAILURES',
      'info',
      `Since it started, this host has had ${counted(reassemblyFailures, 'failure')} to put IPv4 fragments ` +
        'together, not necessarily of this feed.',
      "If the count grows with the feed, send datagrams that fit the link's MTU, or raise net.ipv4.ipfrag_high_thresh.",
    )
  }
}

function* examineReader({ delivery, socket }: Flow, waiting: number): Generator<Finding> {
  if (delivery.refusal !== undefined) return
  const backlog = waiting > 0 ? `The backlog holds ${counted(waiting, 'datagram')}.` : 'The backlog is empty.'
  if (!socket.isAttached) {
    const place = socket.usesRing ? "backlog or the kernel's buffer" : "kernel's buffer"
    const message = `The connection is detached from its I/O thread, so datagrams stay in the ${place}.`
    yield finding('READING_PAUSED', 'error', message, 'Call attachToSelectorRunner.')
  } else if (delivery.paused) {
    yield finding('READING_PAUSED', 'error', `Reading is paused. ${backlog}`, "Call enableIOEvent('READ').")
  } else if (!delivery.isWanted && delivery.iterators === 0) {
    // Between two calls of `read`, nothing is reading either.
    yield finding(
      'NOT_READING',
      delivery.delivered === 0 ? 'warning' : 'info',
      `Nothing is reading the connection at the moment. ${backlog}`,
      "Listen for 'message' or 'batch', iterate over the connection, or call read().",
    )
  }
}

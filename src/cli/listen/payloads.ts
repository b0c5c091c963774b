/** The ways to write datagrams to standard output. */

import type { DatagramBatch } from '../../index.js'
import { endpoint, escapeBytes, printable, toJson } from '../text.js'
import type { Feed } from './feed.js'

/** Renders the first `count` of a batch. The result must outlive the batch, which is only lent. */
export type Encoder = (batch: DatagramBatch, count: number, feed: Feed) => string | Buffer

/** The payloads, end to end. */
export const asBytes: Encoder = (batch, count) =>
  Buffer.concat(Array.from({ length: count }, (_, index) => batch.payload(index)))

/** A line for each, with the payload escaped. */
export const asText: Encoder = (batch, count, { subject, tally }) => {
  const group = endpoint(subject.group, subject.port)
  return lines(count, (index) => {
    const source = endpoint(batch.address(index), batch.port(index))
    const route = printable(`${source} > ${group} ${tally.linkName(batch.interfaceIndex(index))}`)
    return `${timeOf(batch, index)} ${route} ${batch.size(index)} ${escapeBytes(batch.payload(index))}`
  })
}

/** A line of JSON for each, with the payload in base64. */
export const asJson: Encoder = (batch, count, { subject, tally }) =>
  lines(count, (index) =>
    toJson({
      type: 'datagram',
      time: timeOf(batch, index),
      ...subject,
      source: batch.address(index),
      sourcePort: batch.port(index),
      interface: tally.linkName(batch.interfaceIndex(index)),
      size: batch.size(index),
      data: batch.payload(index).toString('base64'),
    }),
  )

function lines(count: number, line: (index: number) => string): string {
  let text = ''
  for (let index = 0; index < count; index++) text += `${line(index)}\n`
  return text
}

/** The arrival in ISO 8601, to the nanosecond. */
function timeOf(batch: DatagramBatch, index: number): string {
  const timestamp = batch.timestamp(index)
  const nanoseconds = String(timestamp % 1_000_000n).padStart(6, '0')
  return new Date(Number(timestamp / 1_000_000n)).toISOString().replace('Z', `${nanoseconds}Z`)
}

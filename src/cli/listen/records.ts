/** What `listen` has to tell. With `--json` these are its lines, each with a `time` added. */

import type { Finding } from '../../index.js'
import type { SourceReport, Traffic } from './tally.js'

/** The group that a record is about. */
export interface Subject {
  group: string
  port: number
}

/** One group. Its drops cannot be told apart by source. */
export interface GroupReport extends Subject, Traffic {
  /** Null where the system keeps no count. */
  kernelDrops: number | null
  backlogDrops: number
  /** Arrived, and not read yet. */
  backlog: number
  sources: SourceReport[]
}

/** The state of every group, at an interval or at the end. */
export interface Report {
  type: 'report' | 'summary'
  /** Milliseconds since listening began. */
  elapsed: number
  groups: GroupReport[]
}

/** Something that happened to one group. */
export type Notice = Subject &
  (
    | { type: 'listening'; joins: { interface: string; source: string | null }[] }
    | { type: 'silence'; idle: number; findings: Finding[] }
    | { type: 'loss'; kernelDrops: number | null; backlogDrops: number }
    | { type: 'linkDown' | 'linkUp'; interface: string }
    | { type: 'error'; code: string | null; message: string }
  )

/** Turns SQLite's errors into hydro's. */
import { setTimeout as sleep } from 'node:timers/promises'
import { attempt, type MaybePromise } from '../../utils/maybe.js'
import { tooMuchToLoad } from '../budget.js'
import { type RawRow, WAIT_MS } from '../driver.js'
import { busy, ConstraintError, tooSlow, unavailable } from '../faults.js'
import type { SelectOutcome } from './connection.js'
import { PAUSE_MS } from './writer-fairness.js'

/** The two clients number their errors differently, but both pass SQLite's messages on. */
const LOCKED = /^database (?:table |schema )?is locked|^locking protocol/
const UNAVAILABLE =
  /^(?:database or disk is full|attempt to write a readonly|disk I\/O error|unable to open|out of memory)/

const RAISED_BY_TRIGGER = 1811

/** Tries again while another process has the file locked. */
export function patiently<T>(work: () => MaybePromise<T>, waitMs = WAIT_MS, deadline?: number): MaybePromise<T> {
  return attempt(work, (error) => {
    if (!LOCKED.test(messageOf((error as Error).cause))) throw error
    const until = deadline ?? performance.now() + waitMs
    if (performance.now() > until) throw error
    return sleep(1 + Math.random() * (PAUSE_MS - 2)).then(() => patiently(work, waitMs, until))
  })
}

export function translated<T>(work: () => T): T {
  try {
    return work()
  } catch (error) {
    const message = messageOf(error)
    if (LOCKED.test(message)) throw busy(error)
    if (UNAVAILABLE.test(message)) throw unavailable('The database is full, read-only or out of reach', error)
    const [, rule, subject = ''] =
      /^(UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint failed(?:: (.*))?/s.exec(message) ?? []
    if (!rule) {
      const { errcode, code } = error as { errcode?: number, code?: string }
      if (errcode === RAISED_BY_TRIGGER || code === 'SQLITE_CONSTRAINT_TRIGGER') throw new ConstraintError({ kind: 'trigger' }, error)
      if (/^cannot modify .* because it is a view/s.test(message)) throw new ConstraintError({ kind: 'readOnly' }, error)
      const [mismatch, column] = /^cannot store \w+ value in \w+ column [^.]*\.(.*)|^datatype mismatch/s.exec(message) ?? []
      throw mismatch ? new ConstraintError({ kind: 'value', columns: column ? [column] : [] }, error) : error
    }
    const kind = ({ 'UNIQUE': 'unique', 'FOREIGN KEY': 'reference', 'NOT NULL': 'required' } as const)[rule] ?? 'check'
    const columns = subject.split(', ').map(name => name.slice(name.indexOf('.') + 1))
    throw new ConstraintError({ kind, columns, index: /^index '(.*)'$/s.exec(subject)?.[1] }, error)
  }
}

export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? ''
}

export function rowsOf(outcome: SelectOutcome): RawRow[] {
  if (outcome === 'tooSlow') throw tooSlow()
  if (outcome === 'tooLarge') throw tooMuchToLoad()
  return outcome
}

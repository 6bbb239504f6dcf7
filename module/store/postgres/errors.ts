/** Turns PostgreSQL's errors into hydro's. */
import type { DatabaseError } from 'pg'
import { busy, ConstraintError, tooSlow, unavailable } from '../faults.js'

const DEADLOCK_ADVICE =
  '. Two transactions locked the same records in different orders. In a transaction db.get() locks its record, so get '
  + 'records in a fixed order, such as by id, or pass { lock: false } for one that is only read.'

/** Each pattern is tried on an error's code and message. */
const CONNECTION_ADVICE: [RegExp, string][] = [
  [
    /^\w*(?:CERT|UNABLE_TO_VERIFY)/,
    'its certificate isn\'t trusted. Add sslrootcert=<the file of its authority> to the URL, or use sslmode=no-verify to encrypt without checking',
  ],
  [/^53300/, 'it allows no more connections. Lower database.poolSize, or use a pooler'],
  [/does not support SSL/, 'it has no TLS. Remove sslmode from the URL'],
  [/no encryption|SSL (?:off|required)|connection is insecure/, 'it requires TLS. Add sslmode=verify-full to the URL'],
]

/** An error that didn't come from the server has no severity. */
export function isLost({ severity, code = '' }: DatabaseError): boolean {
  return !severity || /^(?:08|57P|25P0[34])/.test(code)
}

/** A prepared statement is gone, or a change to its table has spoilt it. */
export function isStale({ code, routine }: DatabaseError): boolean {
  return code === '26000' || code === '42P05' || (code === '0A000' && routine === 'RevalidateCachedQuery')
}

export function unreachable(cause: unknown): Error {
  return unavailable('The database can\'t be reached', cause)
}

/** Names the remedy where the cause is in the app's own settings. */
export function cannotConnect(error: DatabaseError): Error {
  const { code = '', message } = error
  const [, advice] = CONNECTION_ADVICE.find(([cause]) => cause.test(`${code} ${message}`)) ?? []
  return advice ? unavailable(`The database can't be reached: ${advice}`, error) : unreachable(error)
}

export function translate(error: DatabaseError): Error {
  const { code = '', constraint: index, column, detail = '' } = error
  if (isLost(error)) return unreachable(error)
  if (code === '57014') return tooSlow(error)
  if (code === '40P01') error.message += DEADLOCK_ADVICE
  if (isStale(error) || /^(?:40|55P03)/.test(code)) return busy(error)
  if (/^(?:53|58|25006|25P02)/.test(code)) return unavailable('The database is full, read-only or at fault', error)
  if (error.routine === 'exec_stmt_raise' && !/^(?:23|42501)/.test(code)) return new ConstraintError({ kind: 'trigger' }, error)
  if (code === '42501') return new ConstraintError({ kind: 'forbidden' }, error)
  if (/^(?:55000|42809|0A000)$/.test(code) && /view_not_updatable|rewriteTargetView|CheckValidResultRel/.test(error.routine ?? '')) {
    return new ConstraintError({ kind: 'readOnly' }, error)
  }
  if (code === '44000') return new ConstraintError({ kind: 'check' }, error)
  const kinds = { 23505: 'unique', 23503: 'reference', 23001: 'reference', 23502: 'required' } as const
  const kind =
    kinds[Number(code) as keyof typeof kinds]
    // 54000 is a value too long for its index.
    ?? (code.startsWith('23') ? 'check' : /^(?:22|54000)/.test(code) ? 'value' : undefined)
  if (!kind) return error
  const listed = /\((.*?)\)=\(/
    .exec(detail)?.[1]
    ?.split(', ')
    .map(name => name.replace(/^"|"$/g, ''))
  return new ConstraintError({ kind, index, columns: column ? [column] : listed }, error)
}

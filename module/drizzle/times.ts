/** Drizzle gives a timestamp of the mode `string` as the database writes it: `2024-01-31 09:30:00+00`. */
import type { Column } from 'drizzle-orm'
import { parseInstant } from '../engine/index.js'

export function holdsTimeAsText({ columnType }: Column): boolean {
  return /(?:Timestamp|DateTime)String$/.test(columnType)
}

/** The same instant as ISO text in UTC. Any other value is returned as it is. */
export function asIsoTime(value: unknown): unknown {
  const instant = typeof value === 'string' ? parseInstant(value.replace(/(:\d\d(?:\.\d+)?[+-]\d\d)$/, '$1:00')) : null
  return instant === null ? value : new Date(instant).toISOString()
}

/** MySQL refuses a time with a `Z`, and PostgreSQL drops the offset of one that goes into a column with no zone. */
export function asColumnTime(value: unknown, column: Column): unknown {
  const hasZone = typeof value === 'string' && /:\d\d(?:\.\d+)?(?:Z|[+-]\d\d(?::\d\d)?)$/.test(value)
  if (!hasZone || column.getSQLType().endsWith('zone')) return value
  return (asIsoTime(value) as string).replace('T', ' ').replace('Z', '')
}

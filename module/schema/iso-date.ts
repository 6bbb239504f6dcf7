const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/

export const DATE_SCHEMA = { 'type': 'string', 'format': 'date-time', 'x-hydro-date': true }

/** The Date that an ISO string stands for, in UTC unless it has an offset. Anything else is given back as it is. */
export function reviveDate(value: unknown): unknown {
  const match = typeof value === 'string' && ISO.exec(value)
  if (!match) return value
  const [text, day, zone] = match
  const date = new Date((zone || text === day ? text : `${text}Z`).replace(' ', 'T'))
  // Date rolls 30 February over into March.
  return Number.isNaN(date.getTime()) || !new Date(day!).toISOString().startsWith(day!) ? value : date
}

/** A database that refuses a duplicate among many new rows doesn't say which of them it was. */
import { isHydroError } from '../api/errors.js'
import type { MaybePromise } from '../utils/maybe.js'
import { stepsOf } from '../utils/pointer.js'
import { stringify } from '../utils/stringify.js'
import { markRecord } from './faults.js'
import type { Selected, StoredRecord, TableSelection } from './types.js'

interface Lookup {
  select: (selection: TableSelection) => MaybePromise<Selected>
  keyForm: (field: string) => (value: unknown) => string
}

/** If the error is about a taken value, notes the first record whose value a stored or an earlier record has. */
export async function markTaken(error: unknown, records: StoredRecord[], table: Lookup): Promise<unknown> {
  const violations = isHydroError(error) ? error.violations?.filter(({ code }) => code === 'taken') : undefined
  if (!violations?.length) return error
  const fields = violations.map(({ propertyPath }) => stepsOf(propertyPath)[0]!)
  const keyOf = (record: StoredRecord): string => stringify(fields.map(field =>
    record[field] instanceof Date ? record[field] : table.keyForm(field)(record[field])))
  const keyed = records.filter(record => fields.every(field => record[field] != null))
  const and = fields.map(field => ({ field, op: 'in' as const, value: keyed.map(record => record[field]) }))
  try {
    const taken = new Set((await table.select({ where: { and }, fields })).items.map(keyOf))
    const first = keyed.find(record => taken.size === taken.add(keyOf(record)).size)
    return first ? markRecord(error, records.indexOf(first)) : error
  } catch {
    // The conflict is the answer, also if this lookup fails.
    return error
  }
}

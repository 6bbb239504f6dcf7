/** Finds a record by the values of a unique key. */
import { isHydroError } from '../../api/errors.js'
import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import { pointer } from '../../utils/pointer.js'
import type { Resource } from '../app/resource.js'
import type { ReadOptions } from '../app/source.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { stringifyFilter } from '../values/json.js'
import type { DataRecord } from '../values/records.js'

/**
 * The values that these fields would be stored with, since a schema may trim one or give it a default. A field with no
 * valid value is left out.
 */
export async function validatedKey({ schema }: Resource, fields: string[], sent: DataRecord): Promise<DataRecord> {
  const key: DataRecord = {}
  for (const field of fields) {
    const { value, violations } = await schema!.parserOf([field])(sent)
    if (violations.some(({ propertyPath }) => propertyPath === pointer(field))) continue
    // A union can't validate the field without its tag, which an object that is only a key lacks.
    const stored = (violations.length === 0 ? value as DataRecord : sent)[field]
    if (stored != null) key[field] = stored
  }
  return key
}

/** It looks past every scope, as the unique index does. */
export async function findByKey(
  request: RequestContext,
  resource: Resource,
  key: DataRecord,
  options: Pick<ReadOptions, 'lock' | 'lockStrength' | 'fields'>,
): Promise<DataRecord | undefined> {
  const filter = Object.fromEntries(Object.entries(key).map(([field, value]) => [field, { $eq: value }])) as Filter
  let where: Where
  try {
    where = resource.engine.parseFilter(resource.model.id, stringifyFilter(filter, 'The unique key'))
  } catch (error) {
    // No record has a value of another type than its field's.
    if (isHydroError(error)) return undefined
    throw error
  }
  return (await resource.source.all(new Operation(request, resource, 'list'), { ...options, where }, 0))[0]
}

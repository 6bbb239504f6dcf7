/** Finds a record by the values of a unique key. */
import type { Filter } from '../../api/filter.js'
import type { Resource } from '../app/resource.js'
import { parseServerFilter } from '../app/server-filter.js'
import type { ReadOptions } from '../app/source.js'
import { Operation, type RequestContext } from '../context/operation.js'
import type { DataRecord } from '../values/records.js'

/**
 * The values that these fields would be stored with, since a schema may trim one or give it a default. A field with no
 * valid value is left out.
 */
export async function validatedKey({ schema }: Resource, fields: string[], sent: DataRecord): Promise<DataRecord> {
  const key: DataRecord = {}
  for (const field of fields) {
    const { value, violations } = await schema!.parserOf([field])(sent)
    if (violations.length === 0 && (value as DataRecord)[field] != null) key[field] = (value as DataRecord)[field]
  }
  return key
}

/** It looks past every scope, as the unique index does. */
export async function findByKey(
  request: RequestContext,
  resource: Resource,
  key: DataRecord,
  options: Pick<ReadOptions, 'lock' | 'fields'>,
): Promise<DataRecord | undefined> {
  const filter = Object.fromEntries(Object.entries(key).map(([field, value]) => [field, { $eq: value }])) as Filter
  const where = parseServerFilter(resource, filter, 'The unique key')
  return (await resource.source.all(new Operation(request, resource, 'list'), { ...options, where }, 0))[0]
}

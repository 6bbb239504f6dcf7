/** Adds the computed fields to records that are about to be sent. */
import type { Projection } from '../../protocol/query.js'
import { fieldAccess } from '../access/fields.js'
import { rollupFilterOf } from '../access/rollups.js'
import type { Operation } from '../context/operation.js'
import { deepCopy } from '../context/origins.js'
import { type DataRecord, distinctKeys } from '../values/records.js'
import { validateOutput } from './output.js'

/** `db` gives stored records, so that no value which depends on a caller can end up in another caller's answer. */
export function sendsComputed({ resource, request }: Operation): boolean {
  return resource.hasComputed && !request.trusted
}

/** Sets on each copy the fields that are asked for and that the caller may read. All rollups take one statement. */
export async function addComputed(
  operation: Operation,
  records: DataRecord[],
  copies: DataRecord[],
  { fields, except }: Projection = {},
): Promise<void> {
  const { request, resource } = operation
  const { computed, idField } = resource.model
  const { denied } = fieldAccess(operation)
  const isWanted = (name: string): boolean => !denied.has(name) && !except?.includes(name)
    && (fields?.some(path => path === name || path.startsWith(`${name}.`)) ?? true)
  const names = records.length > 0 ? Object.keys(computed).filter(isWanted) : []

  const rollups: string[] = []
  for (const name of names) {
    if (computed[name]!.kind === 'rollup' && await rollupFilterOf(request, resource, name)) rollups.push(name)
  }
  const values =
    rollups.length > 0 ? await resource.source.rollups!(operation, distinctKeys(records, idField), rollups) : undefined

  const getters = names.filter(name => computed[name]!.kind === 'getter')
  for (const [index, record] of records.entries()) {
    const copy = copies[index]!
    values?.get(String(record[idField]))?.forEach((value, at) => (copy[rollups[at]!] = value))
    if (getters.length === 0) continue
    const reading = operation.withRecord(deepCopy(record))
    for (const name of getters) copy[name] = await runGetter(reading, name)
  }
}

async function runGetter({ request, resource, entity, ctx }: Operation, name: string): Promise<unknown> {
  const getter = resource.definition.computed![name]!
  if (!('get' in getter)) return undefined
  const label = `The computed field "${name}" of ${resource.name}`
  return validateOutput(request, getter.schema, await getter.get(entity, ctx), label)
}

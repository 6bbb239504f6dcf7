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

/** Some rollups, and their values for each record. */
export interface RollupValues {
  names: string[]
  values: (unknown[] | undefined)[]
}

/** The rollups that are asked for and that the caller may read. */
export async function wantedRollups(operation: Operation, projection: Projection | undefined): Promise<string[]> {
  const rollups: string[] = []
  for (const name of wanted(operation, 'rollup', projection)) {
    if (await rollupFilterOf(operation.request, operation.resource, name)) rollups.push(name)
  }
  return rollups
}

/**
 * Sets on each copy the fields that are asked for and that the caller may read. All rollups take one statement, unless
 * they were `loaded` with the records.
 */
export async function addComputed(
  operation: Operation,
  records: DataRecord[],
  copies: DataRecord[],
  projection?: Projection,
  loaded?: RollupValues,
): Promise<void> {
  if (records.length === 0) return
  const { names, values } = loaded ?? await loadRollups(operation, records, projection)
  const getters = wanted(operation, 'getter', projection)
  for (const [index, record] of records.entries()) {
    const copy = copies[index]!
    values[index]?.forEach((value, at) => (copy[names[at]!] = value))
    if (getters.length === 0) continue
    const reading = operation.withRecord(deepCopy(record))
    for (const name of getters) copy[name] = await runGetter(reading, name)
  }
}

function wanted(operation: Operation, kind: 'rollup' | 'getter', { fields, except }: Projection = {}): string[] {
  const { computed } = operation.resource.model
  const { denied } = fieldAccess(operation)
  return Object.keys(computed).filter(name =>
    computed[name]!.kind === kind && !denied.has(name) && !except?.includes(name)
    && (fields?.some(path => path === name || path.startsWith(`${name}.`)) ?? true))
}

async function loadRollups(
  operation: Operation,
  records: DataRecord[],
  projection: Projection | undefined,
): Promise<RollupValues> {
  const { source, model: { idField } } = operation.resource
  const names = await wantedRollups(operation, projection)
  if (names.length === 0) return { names, values: [] }
  const byId = await source.rollups!(operation, distinctKeys(records, idField), names)
  return { names, values: records.map(record => byId.get(String(record[idField]))) }
}

async function runGetter({ request, resource, entity, ctx }: Operation, name: string): Promise<unknown> {
  const getter = resource.definition.computed![name]!
  if (!('get' in getter)) return undefined
  const label = `The computed field "${name}" of ${resource.name}`
  return validateOutput(request, getter.schema, await getter.get(entity, ctx), label)
}

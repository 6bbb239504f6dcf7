/** Removes hidden and unreadable fields from answers. */
import type { Projection } from '../../protocol/query.js'
import { deniedByPolicy, type FieldAccess, fieldAccess } from '../access/fields.js'
import type { Resource } from '../app/resource.js'
import { Operation } from '../context/operation.js'
import { type RecordOrigin, recordOrigins } from '../context/origins.js'
import { narrowingTo, pathsBelow } from '../values/paths.js'
import { asData, type DataRecord, indexBy, isPlainObject, sameKey } from '../values/records.js'

const MAX_DEPTH = 200

/**
 * Copies of the records with only the keys that the projection asks for and the caller may read.
 * Field policies decide on the `stored` records, not on what hooks have made of them.
 */
export async function project(
  operation: Operation,
  records: DataRecord[],
  projection: Projection | undefined,
  stored = records,
): Promise<DataRecord[]> {
  const { resource, request } = operation
  if (request.trusted) {
    // `db` returns whole records. Remember where they came from, in case the app's code puts them in an answer.
    if (request.app.hasRestrictedFields || resource.hooks.afterRead || resource.hasComputed) {
      for (const record of records) recordOrigins.set(record, { resource, stored: record })
    }
    return records
  }
  if (!projection?.fields && !projection?.except && !resource.needsRedaction) return records

  const included = projection?.include?.map(include => include.relationship) ?? []
  const wanted = projection?.fields && new Set([...projection.fields, ...included])
  const { denied, perRecord } = fieldAccess(operation)
  for (const field of projection?.except ?? []) denied.add(field)
  const narrowers = insideFields(projection, wanted)
  const { idField } = resource.model
  const storedById = perRecord.length > 0 && stored !== records ? indexBy(stored, idField) : undefined
  const redactor = resource.mayEmbedRestricted ? new Redactor(operation) : undefined
  const hasHooks = resource.hooks.afterRead !== undefined || resource.hooks.afterList !== undefined

  const projected: DataRecord[] = []
  for (const record of records) {
    const data = asData(record)
    const original = storedById ? storedById.get(String(data[idField])) : record
    const deniedHere =
      perRecord.length > 0 && original ? await deniedByPolicy(operation, original, perRecord) : perRecord
    const copy: DataRecord = {}
    for (const key of Object.keys(data)) {
      if (denied.has(key) || (wanted && !wanted.has(key)) || deniedHere.includes(key)) continue
      const value = data[key]
      // What is included has been redacted already, unless a hook has replaced it since.
      const mayEmbed = redactor && typeof value === 'object' && value !== null && (hasHooks || !included.includes(key))
      const redacted = mayEmbed ? await redactor.redact(resourceUnder(resource, key), value, 1) : value
      setOwn(copy, key, narrowers?.has(key) ? narrowers.get(key)!(redacted) : redacted)
    }
    // A provider or a hook may answer with a record of another resource. The last step then applies that one's rules.
    const origin = request.app.hasRestrictedFields ? recordOrigins.get(record) : undefined
    if (origin?.stored && origin.resource !== resource && origin.resource.hasRestrictedFields) {
      recordOrigins.set(copy, origin)
    } else if (request.hasMiddleware || perRecord.length > 0) {
      recordOrigins.set(copy, { resource, redacted: { request, denied: deniedHere } })
    }
    projected.push(copy)
  }
  return projected
}

/** For each field that the projection has paths into, what narrows its value. Adds those fields to `wanted`. */
function insideFields(
  projection: Projection | undefined,
  wanted: Set<string> | undefined,
): Map<string, (value: unknown) => unknown> | undefined {
  const [kept, dropped] = [pathsBelow(projection?.fields), pathsBelow(projection?.except)]
  if (!kept && !dropped) return undefined
  return new Map([...new Set([...kept?.keys() ?? [], ...dropped?.keys() ?? []])].map((field) => {
    const keep = kept?.has(field) && !wanted!.has(field) ? narrowingTo(kept.get(field)!, true) : undefined
    const drop = narrowingTo(dropped?.get(field) ?? [], false)
    if (keep) wanted!.add(field)
    return [field, value => drop(keep ? keep(value) : value)]
  }))
}

/**
 * The last step of every answer. If the app's code built the answer, records can be anywhere in it, so all of it is
 * redacted: in a value of unknown origin, the restricted fields of the operation's resource are removed at every depth.
 * Any other answer has been through `project`, and is only searched for records that came from `db`.
 */
export function redactAnswer(operation: Operation, value: unknown, isBuiltByApp: boolean): unknown {
  if (!operation.request.app.hasRestrictedFields || value instanceof Response) return value
  if (!isBuiltByApp && !holdsUnredacted(value, 0)) return value
  const assumed = isBuiltByApp ? operation.resource : undefined
  const redactor = new Redactor(operation)
  // A page's own keys aren't fields, whatever the resource hides.
  if (operation.name !== 'list' || !isPlainObject(value) || !Array.isArray(value.items)) {
    return redactor.redact(assumed, value, 0)
  }
  return redactor.redact(undefined, { ...value, items: undefined }, 0)
    .then(async page => ({ ...page as object, items: await redactor.redact(assumed, value.items, 1) }))
}

function holdsUnredacted(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Date) return false
  if (depth > MAX_DEPTH || recordOrigins.get(value)?.stored) return true
  const data = asData(value) as DataRecord
  if (data !== value) return holdsUnredacted(data, depth + 1)
  if (Array.isArray(data)) return data.some(item => holdsUnredacted(item, depth + 1))
  if (typeof data === 'object') for (const key in data) if (holdsUnredacted(data[key], depth + 1)) return true
  return false
}

class Redactor {
  readonly #access = new Map<Resource, FieldAccess & { operation: Operation }>()

  constructor(private readonly operation: Operation) {}

  /**
   * `assumed` is the resource whose fields the value may hold, unless its origin is known. What needs no change
   * isn't copied, since it may be large.
   */
  async redact(assumed: Resource | undefined, value: unknown, depth: number): Promise<unknown> {
    const data = asData(value)
    if (typeof data !== 'object' || data === null || data instanceof Date) return data
    if (depth > MAX_DEPTH) {
      throw new Error(`The answer of ${this.operation.resource.name} refers to itself, or is nested too deep.`)
    }
    if (Array.isArray(data)) {
      let items = data as unknown[]
      for (const [index, item] of data.entries()) {
        const redacted = typeof item === 'object' ? await this.redact(assumed, item, depth + 1) : item
        if (redacted === item) continue
        if (items === data) items = [...data]
        items[index] = redacted
      }
      return items
    }

    // A wrapper's `toJSON` may give a record as it came from `db`.
    const origin = recordOrigins.get(value as object) ?? recordOrigins.get(data)
    const resource = origin?.resource ?? assumed
    const denied = resource ? await this.#deniedFields(resource, data as DataRecord, origin) : []
    const copy: DataRecord = {}
    let isChanged = origin?.stored !== undefined || !isPlainObject(value)
    for (const [key, member] of Object.entries(data)) {
      if (denied.includes(key)) {
        isChanged = true
        continue
      }
      const under = origin ? resourceUnder(origin.resource, key) : assumed?.relationships.get(key)?.target ?? assumed
      const redacted = typeof member === 'object' ? await this.redact(under, member, depth + 1) : member
      isChanged ||= redacted !== member
      setOwn(copy, key, redacted)
    }
    if (!isChanged && data === value) return value
    const redacted = { request: this.operation.request, denied }
    if (origin) recordOrigins.set(copy, { resource: origin.resource, redacted })
    return copy
  }

  async #deniedFields(resource: Resource, data: DataRecord, origin?: RecordOrigin): Promise<string[]> {
    const { operation, denied, perRecord } = this.#accessTo(resource)
    const fields = [...denied]
    if (origin?.redacted?.request === operation.request) return [...fields, ...origin.redacted.denied]

    const { entity, resource: { model: { idField } } } = operation
    for (const field of perRecord.filter(field => field in data)) {
      // A policy needs the whole record. For part of the addressed record that is `entity`. If the record can't be
      // identified, the field is removed.
      const isAddressed =
        entity && (idField in data ? sameKey(data[idField], entity[idField]) : data[field] === entity[field])
      const whole = origin?.stored ?? (isAddressed ? entity : idField in data && await wholeRecord(operation, data))
      fields.push(...whole ? await deniedByPolicy(operation, whole, [field]) : [field])
    }
    return fields
  }

  #accessTo(resource: Resource): FieldAccess & { operation: Operation } {
    let access = this.#access.get(resource)
    if (!access) {
      const own = this.operation
      const operation = resource === own.resource ? own : new Operation(own.request, resource, 'get')
      this.#access.set(resource, access = { operation, ...fieldAccess(operation) })
    }
    return access
  }
}

/**
 * The app's copy of a record may lack the field that a policy decides on, so the store's own is used if there is one.
 */
async function wholeRecord(operation: Operation, copy: DataRecord): Promise<DataRecord> {
  const { source, model: { idField, fieldNames } } = operation.resource
  if (!source.capabilities.returnsStoredRecord || fieldNames.every(field => field in copy)) return copy
  const id = copy[idField]
  const isId = typeof id === 'string' || typeof id === 'number'
  return (isId && await source.get(operation.forOperation('get', id), id, {})) || copy
}

/** The resource whose fields may be nested under a key of a record. A field of the schema holds only its own data. */
function resourceUnder(resource: Resource, key: string): Resource | undefined {
  const declared = resource.schema?.description.output?.properties as DataRecord | undefined
  return resource.relationships.get(key)?.target ?? (declared && Object.hasOwn(declared, key) ? undefined : resource)
}

/** An assignment to `__proto__` would set the prototype. */
function setOwn(record: DataRecord, key: string, value: unknown): void {
  if (key !== '__proto__') record[key] = value
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true })
}

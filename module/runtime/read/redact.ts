/** Keeps hidden and unreadable fields out of answers. */
import type { Projection } from '../../protocol/query.js'
import { hasFunction, isAdmitted, isApproved } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import { asData, byKey, sameKey } from '../records.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import { marks } from './marks.js'
import type { Mark } from './marks.js'

/** The fields that the caller may not read on any record, and those for which a function decides on each. */
interface FieldAccess {
  barred: Set<string>
  undecided: string[]
}

/**
 * Copies of the records with only the keys that the shape asks for and the caller may see.
 * Rules judge the `stored` records, and not what hooks have made of them.
 */
export async function project(call: Call, records: Row[], shape: Projection | undefined, stored = records): Promise<Row[]> {
  const { target, visit } = call
  if (visit.trusted) {
    if (visit.app.conceals || target.hooks.afterRead) {
      records.forEach(record => marks.set(record, { resource: target, stored: record }))
    }
    return records
  }
  if (!shape?.fields && !shape?.except && !target.mayConceal) return records

  const included = shape?.include?.map(include => include.relationship) ?? []
  const asked = shape?.fields && new Set([...shape.fields, ...included])
  const { barred, undecided } = fieldAccess(call)
  for (const field of shape?.except ?? []) barred.add(field)
  const { idField } = target.model
  const originals = undecided.length > 0 && stored !== records ? byKey(stored, idField) : undefined
  const sweep = target.mayEmbed ? new Sweep(call) : undefined

  const mark = { resource: target, clearedFor: visit }
  const projected: Row[] = []
  for (const record of records) {
    const data = asData(record)
    const judged = originals ? originals.get(String(data[idField])) : record
    const refused = undecided.length > 0 && judged ? await refusedFields(call, judged, undecided) : undecided
    const copy: Row = {}
    for (const key of Object.keys(data)) {
      if (barred.has(key) || (asked && !asked.has(key)) || refused.includes(key)) continue
      const value = data[key]
      const embeds = sweep && typeof value === 'object' && value !== null && !included.includes(key)
      put(copy, key, embeds ? await sweep.through(holder(target, key), value, 1) : value)
    }
    if (visit.watched || undecided.length > 0) marks.set(copy, mark)
    projected.push(copy)
  }
  return projected
}

/**
 * For an answer of the app's own making, in which records can be anywhere. Inside a value that hydro doesn't know,
 * a key that the resource conceals is taken out at every depth.
 */
export async function conceal(call: Call, value: unknown): Promise<unknown> {
  if (!call.visit.app.conceals || value instanceof Response) return value
  return new Sweep(call).through(call.target, value, 0)
}

class Sweep {
  readonly #access = new Map<Resource, FieldAccess & { call: Call }>()

  constructor(readonly call: Call) {}

  /** `within` is the resource whose fields the value may hold, if any. */
  async through(within: Resource | undefined, value: unknown, depth: number): Promise<unknown> {
    const data = asData(value)
    if (typeof data !== 'object' || data === null || data instanceof Date) return data
    if (depth > 200) throw new Error(`The answer of ${this.call.resource} refers to itself, or is nested too deep.`)
    if (Array.isArray(data)) {
      const items: unknown[] = []
      for (const item of data) {
        items.push(typeof item === 'object' ? await this.through(within, item, depth + 1) : item)
      }
      return items
    }

    const { visit } = this.call
    const mark = marks.get(value as object)
    const resource = mark?.resource ?? within
    const refused = resource ? await this.#refused(resource, data as Row, mark) : []
    const copy: Row = {}
    for (const [key, member] of Object.entries(data)) {
      if (refused.includes(key)) continue
      const below = mark ? holder(mark.resource, key) : within?.relationships.get(key)?.to ?? within
      put(copy, key, typeof member === 'object' ? await this.through(below, member, depth + 1) : member)
    }
    if (mark) marks.set(copy, { resource: mark.resource, clearedFor: visit })
    return copy
  }

  async #refused(resource: Resource, data: Row, mark?: Mark): Promise<string[]> {
    let access = this.#access.get(resource)
    if (!access) {
      const call = resource === this.call.target ? this.call : new Call(this.call.visit, resource, 'get')
      access = { call, ...fieldAccess(call) }
      this.#access.set(resource, access)
    }
    const { call, barred, undecided } = access
    const { entity, target: { model: { idField } } } = call
    const refused = [...barred]
    for (const field of mark?.clearedFor === call.visit ? [] : undecided.filter(field => field in data)) {
      // A part of the addressed record is judged by the whole of it. A part of no known record can't be judged.
      const isAddressed =
        entity && (idField in data ? sameKey(data[idField], entity[idField]) : data[field] === entity[field])
      const judged = mark?.stored ?? (isAddressed ? entity : idField in data && data)
      refused.push(...judged ? await refusedFields(call, judged, [field]) : [field])
    }
    return refused
  }
}

/** The resource whose fields may lie under a key of a record. A field of the schema holds only its own data. */
function holder(resource: Resource, key: string): Resource | undefined {
  const declared = resource.schema?.description.output?.properties as Row | undefined
  return resource.relationships.get(key)?.to ?? (declared && Object.hasOwn(declared, key) ? undefined : resource)
}

function fieldAccess(call: Call): FieldAccess {
  const { hidden, readRules } = call.target.model
  const barred = new Set(hidden)
  const undecided: string[] = []
  for (const [field, rule] of Object.entries(readRules)) {
    if (!isAdmitted(call, rule)) barred.add(field)
    else if (hasFunction(rule)) undecided.push(field)
  }
  return { barred, undecided }
}

async function refusedFields(call: Call, entity: Row, fields: string[]): Promise<string[]> {
  const reading = call.on(entity)
  const refused: string[] = []
  for (const field of fields) {
    if (!await isApproved(reading, call.target.model.readRules[field]!)) refused.push(field)
  }
  return refused
}

function put(record: Row, key: string, value: unknown): void {
  if (key !== '__proto__') record[key] = value
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true })
}

/** Keeps hidden and unreadable fields out of answers. */
import type { Shape } from '../../engine/protocol/query.js'
import { hasFunction, isAdmitted, isApproved } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import type { Visit } from '../pipeline/visit.js'
import { asData, sameKey } from '../records.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'

/** The fields that the caller may not read on any record, and those for which a function decides on each. */
interface FieldAccess {
  barred: Set<string>
  undecided: string[]
}

/**
 * The records that hydro has handed to the app, so that they are known again inside an answer. One that was cleared
 * for a caller may no longer have what its field rules would look at.
 */
const records = new WeakMap<object, { resource: Resource, clearedFor?: Visit }>()

/** Copies of the records with only the keys that the shape asks for and the caller may see. */
export async function project(call: Call, whole: Row[], shape: Shape | undefined): Promise<Row[]> {
  const { target, visit } = call
  if (visit.trusted) {
    if (visit.app.conceals) whole.forEach(record => records.set(record, { resource: target }))
    return whole
  }
  if (!shape?.fields && !shape?.except && !target.mayConceal) return whole

  const included = shape?.include?.map(include => include.relationship) ?? []
  const asked = shape?.fields && new Set([...shape.fields, ...included])
  const { barred, undecided } = fieldAccess(call)
  for (const field of shape?.except ?? []) barred.add(field)
  const embeds = [...target.relationships.values()].filter(
    ({ name, to }) => to.mayConceal && !included.includes(name),
  )

  const known = { resource: target, clearedFor: visit }
  const projected: Row[] = []
  for (const record of whole) {
    const data = asData(record)
    const refused = undecided.length > 0 ? await refusedFields(call, data, undecided) : undefined
    const copy: Row = {}
    for (const key of Object.keys(data)) {
      if (!barred.has(key) && (!asked || asked.has(key)) && !refused?.includes(key)) put(copy, key, data[key])
    }
    // A provider may send related records along by itself.
    for (const { name, to } of embeds) {
      if (copy[name]) copy[name] = await conceal(new Call(visit, to, 'get'), copy[name])
    }
    if (visit.watched) records.set(copy, known)
    projected.push(copy)
  }
  return projected
}

/**
 * For an answer of the app's own making, in which records can be anywhere. Inside a value that hydro doesn't know,
 * a key that the resource conceals is taken out at every depth.
 */
export async function conceal(call: Call, value: unknown): Promise<unknown> {
  return call.visit.app.conceals && !(value instanceof Response)
    ? new Sweep(call).through(call.target, value, 0)
    : value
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
      for (const item of data) items.push(await this.through(within, item, depth + 1))
      return items
    }

    const known = records.get(data)
    const resource = known?.resource ?? within
    const refused = resource ? await this.#refused(resource, data as Row, known?.clearedFor === this.call.visit) : []
    const copy: Row = {}
    for (const [key, member] of Object.entries(data)) {
      if (refused.includes(key)) continue
      const below = resource?.relationships.get(key)?.to ?? (known ? undefined : within)
      put(copy, key, typeof member === 'object' ? await this.through(below, member, depth + 1) : member)
    }
    if (known) records.set(copy, { resource: known.resource, clearedFor: this.call.visit })
    return copy
  }

  async #refused(resource: Resource, data: Row, cleared: boolean): Promise<string[]> {
    let access = this.#access.get(resource)
    if (!access) {
      const call = resource === this.call.target ? this.call : new Call(this.call.visit, resource, 'get')
      this.#access.set(resource, (access = { call, ...fieldAccess(call) }))
    }
    const { call, barred, undecided } = access
    const { idField } = resource.model
    // A part of the addressed record is judged by the whole of it.
    const isPart = call.entity && (!(idField in data) || sameKey(data[idField], call.entity[idField]))
    const fields = cleared ? [] : undecided.filter(field => field in data)
    return [...barred, ...(await refusedFields(call, isPart ? call.entity! : data, fields))]
  }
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
  const refused: string[] = []
  for (const field of fields) {
    if (!(await isApproved(call.with({ entity }), call.target.model.readRules[field]!))) refused.push(field)
  }
  return refused
}

function put(record: Row, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true })
  else record[key] = value
}

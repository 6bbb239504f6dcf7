/** Which fields a caller may read. */
import type { Relationship, Resource } from '../app/resource.js'
import { Operation, type RequestContext } from '../context/operation.js'
import type { DataRecord } from '../values/records.js'
import { hasPolicy, hasRoles, passesPolicy, passesPolicyForAllRecords } from './rules.js'

export interface FieldAccess {
  /** The fields that the caller may not read on any record. */
  denied: Set<string>
  /** The fields for which a policy decides record by record. */
  perRecord: string[]
}

export function fieldAccess(operation: Operation): FieldAccess {
  const { hidden, readRules } = operation.resource.model
  const denied = new Set(hidden)
  const perRecord: string[] = []
  for (const [field, rule] of Object.entries(readRules)) {
    if (!hasRoles(operation, rule)) denied.add(field)
    else if (hasPolicy(rule)) perRecord.push(field)
  }
  return { denied, perRecord }
}

/** Those of the fields whose read policy refuses the caller on this record. */
export async function deniedByPolicy(operation: Operation, record: DataRecord, fields: string[]): Promise<string[]> {
  const reading = operation.withRecord(record)
  const denied: string[] = []
  for (const field of fields) {
    if (!await passesPolicy(reading, operation.resource.model.readRules[field])) denied.push(field)
  }
  return denied
}

/** Whether the caller may read a field on every record, and so may filter, sort or join by it. */
export async function isFieldReadable(request: RequestContext, resource: Resource, field: string): Promise<boolean> {
  const { hidden, readRules } = resource.model
  if (request.trusted) return true
  if (hidden.includes(field)) return false
  if (!Object.hasOwn(readRules, field)) return true
  const operation = new Operation(request, resource, 'list')
  return hasRoles(operation, readRules[field]) && passesPolicyForAllRecords(operation, readRules[field])
}

/** Whether the caller may read a field of this record. */
export async function isReadableOn(operation: Operation, record: DataRecord, field: string): Promise<boolean> {
  if (operation.request.trusted) return true
  const { denied, perRecord } = fieldAccess(operation)
  if (denied.has(field)) return false
  return !perRecord.includes(field) || (await deniedByPolicy(operation, record, [field])).length === 0
}

/** A foreign key of the relationship that the caller may not read. Following the relationship would reveal it. */
export async function unreadableKeyOf(
  request: RequestContext,
  { owner, target, junction, link }: Relationship,
): Promise<string | undefined> {
  const keyHolder = junction ?? (link.kind === 'belongsTo' ? owner : target)
  for (const key of link.kind === 'belongsToMany' ? [link.foreignKey, link.targetKey] : [link.foreignKey]) {
    if (!await isFieldReadable(request, keyHolder, key)) return key
  }
  return undefined
}

/** Has the engine plan the write that a root operation's body asks for. */
import { HydroError, isHydroError } from '../../api/errors.js'
import type { WritePlan, WriteRequest } from '../../protocol/write.js'
import { deepCopy } from '../context/origins.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { type DataRecord, isPlainObject, sameKey } from '../values/records.js'

export function isMergePatch(operation: AuthorizedOperation): boolean {
  return operation.name === 'update' && !operation.plan.variant
    && /^\s*application\/merge-patch\+json/i.test(operation.header('content-type') ?? '')
}

export function planWrite(operation: AuthorizedOperation, body: Body): WritePlan {
  const content = body.content()
  return operation.resource.engine.planWrite(writeRequest(operation, body, operation.entity), content)
}

/** A merge patch that holds an object is merged into the stored one. Any other is planned the same for every record. */
export function needsStoredRecord(operation: AuthorizedOperation): boolean {
  return isMergePatch(operation) && Object.values(operation.action.params.values ?? {}).some(isPlainObject)
}

/**
 * Plans a write before its record is loaded. Returns undefined if the plan depends on that record, or if the body has
 * a problem: `planWrite` reports it once the record has been found.
 */
export function planWithoutRecord(operation: AuthorizedOperation, body: Body): WritePlan | undefined {
  const { name, resource, endpoint: { via } } = operation
  const hasOtherKey =
    via && (!via.many || (via.link.kind === 'hasMany' && via.link.targetKey !== resource.model.idField))
  if (name === 'update' && (hasOtherKey || !resource.canLookUp || needsStoredRecord(operation))) return undefined
  try {
    return resource.engine.planWrite(writeRequest(operation, body, {}), body.content())
  } catch (error) {
    if (isHydroError(error)) return undefined
    throw error
  }
}

/** A merge patch applies to `stored`. */
export function writeRequest(operation: AuthorizedOperation, { writable }: Body, stored?: DataRecord): WriteRequest {
  const { route, params, id } = operation
  // The engine compares the body's id with the record's, which the URL of a related route may not contain.
  if ((operation.name === 'update' || route.variant) && id !== undefined && !sameKey(id, route.id?.value)) {
    route.id = { text: params.id, value: id }
  }
  if (!isMergePatch(operation)) return { route, writable }
  if (stored) return { route, writable, mergeInto: stored }
  throw new HydroError(
    415,
    'Unsupported Media Type',
    `${operation.resource.name} can't be read, so there is nothing to merge into. Send application/json.`,
  )
}

/**
 * A merge patch validates a nested object as a whole, which would transform its stored members a second time.
 * This puts back the members that the patch didn't name.
 */
export function restoreUnpatched(input: unknown, stored: unknown, patch: unknown, isNested = false): void {
  if (!isPlainObject(input) || !isPlainObject(stored) || !isPlainObject(patch)) return
  for (const key of Object.keys(input).filter(key => Object.hasOwn(stored, key))) {
    if (Object.hasOwn(patch, key)) restoreUnpatched(input[key], stored[key], patch[key], true)
    else if (isNested) Reflect.set(input, key, deepCopy(stored[key]))
  }
}

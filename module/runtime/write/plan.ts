import { HydroError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import type { WritePlan, WriteRequest } from '../../protocol/write.js'
import type { Addressed } from '../pipeline/addressed.js'
import { copyOf, isPlainObject, jsonOf, sameKey } from '../records.js'
import type { Row } from '../records.js'

export function isMergePatch({ operation, sender }: Addressed): boolean {
  return operation === 'update' && /^\s*application\/merge-patch\+json/i.test(sender.header('content-type') ?? '')
}

/** Has the engine read the body. A merge patch applies to `stored`. Gives the engine's answer, which `open` reads. */
export function planText(call: Addressed, stored: Row | undefined): string {
  const [permit, ...content] = call.body()
  const { route, params, id: value } = call
  // On an update the engine compares the body's id with the record's, which the URL may not have given.
  if (call.operation === 'update' && value !== undefined && !sameKey(value, route.id?.value)) {
    route.id = { text: params.id, value }
  }
  const request: WriteRequest = { route, writable: permit }
  if (!isMergePatch(call)) return call.visit.app.engine.planWrite(JSON.stringify(request), ...content)
  if (!stored) {
    throw new HydroError(
      415,
      'Unsupported Media Type',
      `${call.resource} can't be read, so there is nothing to merge into. Send application/json.`,
    )
  }
  return call.visit.app.engine.planWrite(jsonOf({ ...request, mergeInto: stored }), ...content)
}

export function planOf(call: Addressed): WritePlan {
  return open(planText(call, call.entity))
}

/** A merged object is validated whole. What the patch didn't name goes back to how it was stored, untransformed. */
export function keepUnpatched(input: unknown, stored: unknown, patch: unknown, embedded = false): void {
  if (!isPlainObject(input) || !isPlainObject(stored) || !isPlainObject(patch)) return
  for (const key of Object.keys(input).filter(key => Object.hasOwn(stored, key))) {
    if (Object.hasOwn(patch, key)) keepUnpatched(input[key], stored[key], patch[key], true)
    else if (embedded) Reflect.set(input, key, copyOf(stored[key]))
  }
}

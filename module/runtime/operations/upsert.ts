/** `PUT /:id` is a create or an update from its first middleware on, so this decides which before either starts. */
import { isHydroError } from '../../api/errors.js'
import type { Content } from '../../engine/index.js'
import type { Where } from '../../protocol/filter.js'
import type { Plan } from '../../protocol/plan.js'
import type { Route } from '../../protocol/route.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { pointer } from '../../utils/pointer.js'
import type { InputReader } from '../context/input.js'
import type { RootOperation } from '../context/root.js'
import { isMissingRecordError, serverConditionsOf } from '../read/find.js'
import { type Result, run } from './run.js'

/** Each new attempt takes another request that created or deleted this very record. */
const MAX_ATTEMPTS = 10

/** Makes the root operation of a new request. */
export type Start = (plan: Route & Partial<Plan>, reader: InputReader) => RootOperation

export async function runUpsert(start: Start, plan: Route, reader: InputReader): Promise<[RootOperation, Result]> {
  let body: MaybePromise<Content> | undefined
  const rereadable: InputReader = {
    params: route => reader.params(route),
    header: name => reader.header(name),
    body: (route, endpoint) => (body ??= reader.body(route, endpoint)),
  }
  const startAs = (operation: 'create' | 'update'): RootOperation => start({ ...plan, operation }, rereadable)

  let operation = startAs('update')
  if (operation.resource.model.upsert === 'onlyReplaces') return [operation, await run(operation)]
  if (!await exists(operation)) operation = startAs('create')
  let isOutOfReach = false
  for (let attempt = 1; ; attempt++) {
    try {
      return [operation, await run(operation)]
    } catch (error) {
      if (attempt === MAX_ATTEMPTS) throw error
      if (operation.name === 'create') {
        if (isOutOfReach || !await mayHaveLostRace(operation, error)) throw error
        operation = startAs('update')
        continue
      }
      // A record outside the scope gets the answers of a create, so only a caller who may create learns that it exists.
      isOutOfReach = !operation.entity && await isOutOfScope(operation)
      if (!isOutOfReach && !isMissingRecordError(error, operation)) throw error
      operation = startAs(isOutOfReach || !await exists(operation) ? 'create' : 'update')
    }
  }
}

async function isOutOfScope(operation: RootOperation): Promise<boolean> {
  try {
    const where = await serverConditionsOf(operation)
    return where !== undefined && await exists(operation, { not: where })
  } catch {
    // A scope needn't work for a caller who lacks the roles. The error of the update then stands.
    return false
  }
}

async function exists(operation: RootOperation, where?: Where): Promise<boolean> {
  return (await operation.resource.source.getMany(operation, [operation.id], { where, fields: [] })).size > 0
}

/** Whether a create failed because another request made the record, which a third may have deleted again by now. */
async function mayHaveLostRace(operation: RootOperation, error: unknown): Promise<boolean> {
  if (!isHydroError(error) || error.status !== 409) return false
  const { idField, softDelete } = operation.resource.model
  const isIdTaken = error.violations?.some(({ propertyPath }) => propertyPath === pointer(idField)) ?? false
  return (isIdTaken && !softDelete) || exists(operation)
}

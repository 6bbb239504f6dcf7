/** `PUT /:id` is a create or an update from its first middleware on, so this decides which before either starts. */
import { isHydroError } from '../../api/errors.js'
import type { Content } from '../../engine/index.js'
import type { Plan } from '../../protocol/plan.js'
import type { Route } from '../../protocol/route.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { InputReader } from '../context/input.js'
import type { RootOperation } from '../context/root.js'
import { isMissingRecordError } from '../read/find.js'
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
      if (isMissingRecordError(error, operation)) {
        // A record outside the scope gets the answer of a create, whose rule then comes before its 409.
        isOutOfReach = await exists(operation)
        operation = startAs('create')
      } else if (operation.name === 'create' && isConflict(error) && !isOutOfReach && await exists(operation)) {
        operation = startAs('update')
      } else {
        throw error
      }
    }
  }
}

async function exists(operation: RootOperation): Promise<boolean> {
  return (await operation.resource.source.getMany(operation, [operation.id], { fields: [] })).size > 0
}

function isConflict(error: unknown): boolean {
  return isHydroError(error) && error.status === 409
}

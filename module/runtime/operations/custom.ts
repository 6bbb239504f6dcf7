/** A custom operation: hydro loads, validates and authorises, and the app's handler does the work. */
import { ValidationError } from '../../api/errors.js'
import type { Schema } from '../../api/schema.js'
import type { Where } from '../../protocol/filter.js'
import { compileSchema } from '../../schema/index.js'
import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import type { Resource } from '../app/resource.js'
import { watchBody } from '../context/ctx.js'
import { Operation } from '../context/operation.js'
import { deepCopy, recordOrigins } from '../context/origins.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { addComputed, sendsComputed } from '../read/computed.js'
import { loadRecord, serverConditionsOf } from '../read/find.js'
import { validateOutput } from '../read/output.js'
import { runAfterRead } from '../read/present.js'
import { log } from '../values/log.js'
import { addToGroup, type DataRecord, isPlainObject } from '../values/records.js'
import { allOf } from '../values/where.js'
import { transaction } from '../write/commits.js'
import { inProcessorTransaction } from '../write/execute.js'
import { notify } from '../write/foreign-changes.js'
import { withRecordMutex } from '../write/record-mutex.js'
import { validateRestricted } from '../write/restrictions.js'
import type { Outcome } from './outcome.js'

export async function custom(operation: AuthorizedOperation): Promise<Outcome> {
  const outcome = await runCustom(operation)
  const { request: { app }, resource, endpoint } = operation
  // The handler may have changed the provider's records by itself.
  if (app.settings.hasLiveQueries && endpoint.custom!.method !== 'GET' && !resource.source.capabilities.joinsTransaction) {
    await notify(app, resource).catch((error: unknown) => log('Announcing a write failed', error))
  }
  return outcome
}

async function runCustom(operation: AuthorizedOperation): Promise<Outcome> {
  const { input } = operation.endpoint.action!
  const body = await operation.readBody()
  const validate = async (): Promise<DataRecord | undefined> => input && validateInput(operation, body, input)
  if (!operation.endpoint.custom!.transaction) return { value: await runHandler(operation, validate) }

  // The input is validated before any lock is taken, but a 404 still comes before its violations.
  const validated = validate()
  await validated.catch(() => {})
  return { value: await inTransaction(operation, () => runHandler(operation, () => validated)) }
}

async function runHandler(
  operation: AuthorizedOperation,
  validate: () => Promise<DataRecord | undefined>,
): Promise<unknown> {
  const { resource, plan, endpoint } = operation
  const definition = endpoint.action!
  const { scope, loadEntity, transaction: lock } = endpoint.custom!
  const where = await serverConditionsOf(operation)
  if (scope === 'collection') {
    if (where && !plan.queryProblem) {
      operation.query = { ...operation.query, where: unmistakable(resource, allOf(operation.query.where, where)!) }
    }
  } else if (loadEntity || where || endpoint.via || ((lock || hasPolicy(ruleOf(operation))) && resource.canLookUp)) {
    await loadRecord(operation, { lock })
  }
  operation.input = await validate()
  await checkPolicy(operation)

  // A handler may also leave its answer in `ctx.result`, as a middleware does.
  const hasSetBody = watchBody(operation.ctx)
  let result = await definition.handler(operation.ctx as never)
  if (result === undefined) result = operation.result
  if (result === undefined && hasSetBody()) {
    throw new Error(`The handler of "${operation.name}" set ctx.body, which hydro never sends. Return the value instead.`)
  }
  if (result instanceof Response) return result
  result = Array.isArray(result) ? await asRead(operation, result) : (await asRead(operation, [result]))[0]
  const label = `The output of "${operation.name}" of ${resource.name}`
  return definition.output ? validateOutput(operation.request, definition.output, result, label) : result
}

/** Where fields have these names, `db` would read a lone condition as a filter on them, and lose the scope. */
function unmistakable({ model }: Resource, where: Where): Where {
  const isMistakable = 'field' in where && ['field', 'op', 'value'].every(key => model.fieldNames.includes(key))
  return isMistakable ? { and: [where] } : where
}

/** Runs in the store's transaction, in the processor's, or in both: the handler may write to either. */
function inTransaction(operation: AuthorizedOperation, run: () => Promise<unknown>): Promise<unknown> {
  const { request: { app }, resource, id } = operation
  const inStore = (): Promise<unknown> => app.usesStore ? transaction(app, run) : run()
  if (!resource.definition.processor?.transaction) return inStore()
  let result: unknown
  const inProcessor = inProcessorTransaction(operation, async () => void (result = await inStore()))
  return (id === undefined ? inProcessor() : withRecordMutex(operation, id, inProcessor)).then(() => result)
}

/** Adds computed fields and runs `afterRead`, where a value is known to be a record: the loaded one, or from `db`. */
async function asRead(operation: AuthorizedOperation, values: unknown[]): Promise<unknown[]> {
  const positions = new Map<Resource, number[]>()
  values.forEach((value, at) => {
    const origin = typeof value === 'object' && value !== null ? recordOrigins.get(value) : undefined
    const resource = value && value === operation.entity ? operation.resource : origin?.stored && origin.resource
    if (resource) addToGroup(positions, resource, at)
  })
  const results = [...values]
  for (const [resource, places] of positions) {
    const reading = resource === operation.resource ? operation : new Operation(operation.request, resource, 'get')
    const records = places.map(at => values[at] as DataRecord)
    const copies = sendsComputed(reading) ? records.map(record => deepCopy(record)) : undefined
    if (copies) await operation.request.app.store.withoutLocks(() => addComputed(reading, records, copies))
    for (const [index, record] of records.entries()) {
      results[places[index]!] = await runAfterRead(reading, record, copies?.[index])
    }
  }
  return results
}

async function validateInput(
  { resource, route }: AuthorizedOperation,
  body: Body,
  schema: Schema,
): Promise<DataRecord> {
  const checked = resource.engine.checkInput({ route, writable: body.writable }, body.content())
  const compiled = compileSchema(schema)
  const validate = (value: unknown) => compiled.finish({ ...checked, value }, { partial: false, omit: [] })
  const blocked = [...body.writable.blacklist ?? [], ...body.writable.serverKeys ?? []]
  const { value, violations } = blocked.length > 0 && checked.pending?.work === 'whole' && isPlainObject(checked.value)
    ? await validateRestricted(checked.value, validate, {
        schema: compiled,
        fieldNames: Object.keys(compiled.description.output?.properties ?? {}),
        restrictions: { blocked, unlisted: [], guarded: [] },
      })
    : await validate(checked.value)
  if (violations.length > 0) throw new ValidationError(violations)
  return value as DataRecord
}

/** A custom operation: hydro loads, validates and authorises, and the app's handler does the work. */
import { ValidationError } from '../../api/errors.js'
import type { Schema } from '../../api/schema.js'
import { compileSchema } from '../../schema/index.js'
import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import { Operation } from '../context/operation.js'
import { copyOrigins, recordOrigins } from '../context/origins.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { loadRecord, serverConditionsOf } from '../read/find.js'
import { runAfterRead } from '../read/present.js'
import { redact } from '../read/redact.js'
import type { DataRecord } from '../values/records.js'
import { allOf } from '../values/where.js'
import type { Outcome } from './outcome.js'

export async function custom(operation: AuthorizedOperation): Promise<Outcome> {
  const { resource, plan, endpoint } = operation
  const definition = endpoint.action!
  const { scope, loadEntity } = endpoint.custom!
  const body = await operation.readBody()

  const where = await serverConditionsOf(operation)
  if (scope === 'collection') {
    if (where && !plan.queryProblem) {
      operation.query = { ...operation.query, where: allOf(operation.query.where, where) }
    }
  } else if (loadEntity || where || endpoint.via || (hasPolicy(ruleOf(operation)) && resource.canLookUp)) {
    await loadRecord(operation)
  }
  if (definition.input) operation.input = await validateInput(operation, body, definition.input)
  await checkPolicy(operation)

  // A handler may also leave its answer in `ctx.result`, as a middleware does.
  let result = await definition.handler(operation.ctx as never)
  if (result === undefined) result = operation.result
  if (result instanceof Response) return { value: result }
  result =
    Array.isArray(result) ? await applyAfterReadToEach(operation, result) : await applyAfterRead(operation, result)
  if (definition.output) result = await validateOutput(operation, definition.output, result)
  return { value: await redact(operation, result) }
}

/** Runs `afterRead` if the value is known to be a record: the loaded one, or one from `db`. */
function applyAfterRead(operation: AuthorizedOperation, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  const origin = recordOrigins.get(value)
  const resource = value === operation.entity ? operation.resource : origin?.stored && origin.resource
  if (!resource) return value
  const reading = resource === operation.resource ? operation : new Operation(operation.request, resource, 'get')
  return runAfterRead(reading, value as DataRecord)
}

async function applyAfterReadToEach(operation: AuthorizedOperation, values: unknown[]): Promise<unknown[]> {
  const results: unknown[] = []
  for (const value of values) results.push(await applyAfterRead(operation, value))
  return results
}

async function validateInput(
  { resource, route }: AuthorizedOperation,
  body: Body,
  schema: Schema,
): Promise<DataRecord> {
  const checked = resource.engine.checkInput({ route, writable: body.writable }, body.content())
  const { value, violations } = await compileSchema(schema).finish(checked, { partial: false, omit: [] })
  if (violations.length > 0) throw new ValidationError(violations)
  return value as DataRecord
}

async function validateOutput(
  { resource, name, request }: Operation,
  schema: Schema,
  result: unknown,
): Promise<unknown> {
  const { value, violations } = await compileSchema(schema).parse(result)
  if (violations.length === 0) {
    if (request.app.hasRestrictedFields) copyOrigins(result, value)
    return value
  }
  const problems = violations.map(({ propertyPath, message }) => `${propertyPath || 'the value'}: ${message}`)
  throw new Error(`The output of "${name}" of ${resource.name} doesn't match its schema. ${problems.join('; ')}`)
}

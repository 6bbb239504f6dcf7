import { ValidationError } from '../../api/errors.js'
import type { Schema } from '../../api/schema.js'
import { open } from '../../engine/answer.js'
import type { Checked } from '../../protocol/validate.js'
import type { WriteRequest } from '../../protocol/write.js'
import { compileSchema } from '../../schema/index.js'
import { allOf } from '../filters.js'
import { conceal } from '../read/conceal.js'
import { load, rowsOf } from '../read/locate.js'
import { carryMarks, marks } from '../read/marks.js'
import { afterRead } from '../read/present.js'
import type { Row } from '../records.js'
import { approve, hasFunction, ruleOf } from './access.js'
import type { Addressed } from './addressed.js'
import { Call } from './call.js'

export async function custom(call: Addressed): Promise<unknown> {
  const { target, via, plan } = call
  const operation = call.course.action!
  const { scope, loadEntity } = call.custom!
  await call.receive()

  const rows = await rowsOf(call)
  if (scope === 'collection') {
    if (rows && !plan.queryProblem) call.query = { ...call.query, where: allOf(call.query.where, rows) }
  } else if (loadEntity || rows || via || (hasFunction(ruleOf(call)) && target.canLookUp)) {
    await load(call)
  }
  if (operation.input) call.input = await validInput(call, operation.input)
  await approve(call)

  // A handler may also leave its answer in `ctx.result`, as a middleware does.
  let result = await operation.handler(call as Addressed & { entity: Row })
  if (result === undefined) result = call.result
  if (result instanceof Response) return result
  result = Array.isArray(result) ? await eachAsRead(call, result) : await asRead(call, result)
  return conceal(call, operation.output ? await validOutput(call, operation.output, result) : result)
}

/** `afterRead` runs for what is known to be a record: the loaded one, or one from `db`. */
function asRead(call: Addressed, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  const resource = value === call.entity ? call.target : marks.get(value)?.stored && marks.get(value)!.resource
  if (!resource) return value
  return afterRead(resource === call.target ? call : new Call(call.visit, resource, 'get'), value as Row)
}

async function eachAsRead(call: Addressed, values: unknown[]): Promise<unknown[]> {
  const read: unknown[] = []
  for (const value of values) read.push(await asRead(call, value))
  return read
}

async function validInput(call: Addressed, schema: Schema): Promise<Row> {
  const [permit, ...content] = call.body()
  const request = JSON.stringify({ route: call.route, writable: permit } satisfies WriteRequest)
  const checked = open<Checked>(call.visit.app.engine.checkInput(request, ...content))
  const { value, violations } = await compileSchema(schema).finish(checked, { partial: false, omit: [] })
  if (violations.length > 0) throw new ValidationError(violations)
  return value as Row
}

async function validOutput(
  { resource, operation, visit }: Addressed,
  schema: Schema,
  result: unknown,
): Promise<unknown> {
  const { value, violations } = await compileSchema(schema).parse(result)
  if (violations.length === 0) {
    if (visit.app.conceals) carryMarks(result, value)
    return value
  }
  const faults = violations.map(({ propertyPath, message }) => `${propertyPath || 'the value'}: ${message}`)
  throw new Error(`The output of "${operation}" of ${resource} doesn't match its schema. ${faults.join('; ')}`)
}

/** `move`: updates one record's position and, if it moves to another order, the field that defines the orders. */
import { NotFoundError } from '../../api/errors.js'
import type { Move } from '../../protocol/route.js'
import type { RecordPlan } from '../../protocol/write.js'
import { pointer } from '../../utils/pointer.js'
import { checkPolicy } from '../access/rules.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { readOptionsOf } from '../read/find.js'
import { stringifyStored } from '../values/json.js'
import { areSiblings, siblingsOf } from '../values/position.js'
import type { DataRecord } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import { checkDraft, throwViolations } from '../write/check.js'
import { Draft } from '../write/draft.js'
import { executeWrite } from '../write/execute.js'
import { checkPrecondition } from '../write/precondition.js'
import { addRecord } from '../write/records.js'
import type { Step } from '../write/step.js'
import { NO_CONTENT, type Outcome } from './outcome.js'
import { withLockedRecord } from './save.js'

export async function move(operation: AuthorizedOperation): Promise<Outcome> {
  const { model, source } = operation.resource
  const movement = operation.plan.movement!
  const position = model.position!
  const { field, scope } = position
  const body = await operation.readBody()

  return withLockedRecord(operation, [], async (transaction) => {
    const record = operation.entity!
    const draft = new Draft(operation.request)
    // Its `position.scope` field tells which order the record is moving to.
    const destination =
      movement.to === 'end' ? { ...record, ...movement.scope } : await findTarget(draft, operation, movement)
    const staysInOrder = areSiblings(position, record, destination)

    const step = await addUpdate(draft, operation, body, staysInOrder ? {} : { [scope!]: destination[scope!] ?? null })
    if (draft.violations.length === 0 && !areSiblings(position, destination, { ...record, ...operation.input })) {
      draft.addViolation(
        pointer(scope!),
        'not_writable',
        'This can\'t be written, so the record can\'t go to that order',
      )
    }
    throwViolations(draft)

    const siblings = siblingsOf(position, destination)
    const others = allOf(siblings, { not: fieldIn(model.idField, [record[model.idField]]) })!
    let place = 1
    if (movement.to === 'record') {
      // Deletes leave gaps and imports leave ties. Remove them, so that a record's number is its place.
      await source.renumber!(siblings)
      const placeOf = async (row: DataRecord): Promise<number> =>
        Number((await source.get(operation, row[model.idField], {}))![field])
      const [from, to] = [staysInOrder ? await placeOf(record) : Infinity, await placeOf(destination)]
      place = movement.after && from > to ? to + 1 : to
    } else if (!movement.first) {
      place = await source.count(operation, { where: others }) + 1
    }

    operation.input![field] = place
    if (field in model.writeRules) step.guardedFields.push(field)
    const steps = await checkDraft(draft)
    await checkPrecondition(operation)
    await source.renumber!(others, place)
    await executeWrite(steps, { root: operation, transaction })
    return NO_CONTENT
  })
}

/** The record to move next to. The caller must be able to read it, and on a related route it must be the parent's. */
async function findTarget(
  draft: Draft,
  operation: AuthorizedOperation,
  { field, key }: Extract<Move, { to: 'record' }>,
): Promise<DataRecord> {
  const { resource } = operation
  const options = { where: fieldIn(field, [key]), keyIn: (await readOptionsOf(operation)).keyIn }
  const matches = await resource.source.all(operation.forOperation('list'), options, 0)
  const [target] = await draft.findReferences(resource, matches.map(record => record[resource.model.idField]))
  if (target) return target
  // A caller who may not move the record gets a 403, whether or not the target exists.
  operation.input = {}
  await checkPolicy(operation)
  throw new NotFoundError(`${resource.name} "${String(key)}" was not found.`)
}

/** Validates the changes like a client's values, together with any values that the server merged. */
function addUpdate(draft: Draft, operation: AuthorizedOperation, body: Body, changes: DataRecord): Promise<Step> {
  const route = { ...operation.route, id: { text: operation.params.id, value: operation.id } }
  const values = stringifyStored({ ...changes, ...(JSON.parse((body.content() as string) || '{}') as DataRecord) })
  // Planned as a merge patch, so that null clears an optional field.
  const plan = operation.resource.engine.planWrite({ route, writable: body.writable, mergeInto: {} }, values)
  draft.addPlan(plan)
  return addRecord(draft, operation, plan.members[0] as RecordPlan)
}

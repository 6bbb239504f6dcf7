import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { approve } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { load, missing } from '../read/locate.js'
import { isSentAsItIs, present } from '../read/present.js'
import { versionOf } from '../read/version.js'
import type { Row } from '../records.js'
import { changeMany, createMany } from './bulk.js'
import { carryOut } from './carry-out.js'
import { Draft } from './draft.js'
import { addLinks, setsKey } from './links.js'
import type { Change } from './links.js'
import { move } from './move.js'
import { isMergePatch, keepUnpatched, planOf } from './plan.js'
import { checkPrecondition, inTurn } from './precondition.js'
import { addRecord, setOwnKey } from './records.js'
import { stepFor } from './step.js'
import { transaction } from './transaction.js'

/** Shapes the answer of a write. That waits for the commit, so that read hooks keep no lock and undo nothing. */
type Answer = () => Promise<unknown>

export async function create(call: Addressed): Promise<unknown> {
  await call.receive()
  if (call.via) {
    const mode = call.via.many ? 'add' : 'set'
    return (await enclosing(call.parent!, async enclosed => finish(await relink(call, mode, call), call, enclosed)))()
  }
  const plan = planOf(call)
  return plan.many ? createMany(call, plan) : (await finish(await drafted(call, plan), call, false))()
}

export async function update(call: Addressed): Promise<unknown> {
  if (call.plan.bulk) return changeMany(call)
  if (call.plan.movement) return move(call, call.plan.movement)
  await call.receive()
  return (await enclosing(call, async enclosed => finish(await drafted(call, planOf(call)), call, enclosed)))()
}

export function remove(call: Addressed): Promise<unknown> {
  if (call.plan.bulk) return changeMany(call)
  return enclosing(call, async (enclosed) => {
    const draft = new Draft(call.visit)
    draft.steps.push(stepFor(call))
    await draft.check()
    await checkPrecondition(call)
    await carryOut(draft.steps, { top: call, enclosed })
  })
}

/** `set`, `add`, `remove` and `toggle`, on a related route. */
export async function changeLinks(call: Addressed): Promise<void> {
  await call.receive()
  return enclosing(call.parent!, async (enclosed) => {
    const draft = await relink(call, call.via!.many ? (call.operation as Change['mode']) : 'set')
    if (call.plan.id && draft.violations.some(({ code }) => code === 'not_found')) throw missing(call)
    await draft.check()
    await carryOut(draft.steps, { top: call.parent!, enclosed })
  })
}

/** Loads the record that a write starts from. The store locks it, so what is checked is what is changed. */
function enclosing<T>(call: Addressed, write: (enclosed: boolean) => Promise<T>): Promise<T> {
  // With nothing to load it with, a record can't be held to a filter.
  if (!call.target.canLookUp && !call.merged) return write(false)
  const loaded = async (): Promise<T> => {
    await load(call, true)
    return write(call.target.stored)
  }
  return call.target.stored ? transaction(call.visit.app, loaded) : inTurn(call, loaded)
}

async function drafted(call: Addressed, { members, violations }: WritePlan): Promise<Draft> {
  const draft = new Draft(call.visit, violations)
  await addRecord(draft, call, members[0] as RecordPlan)
  if (isMergePatch(call)) keepUnpatched(call.input, call.entity, call.action.params.values)
  return draft
}

/** Changes the links of a related route's parent, which is written only if it holds the key. */
async function relink(call: Addressed, mode: Change['mode'], creator?: Addressed): Promise<Draft> {
  const [parent, via] = [call.parent!, call.via!]
  const { link, clearable, name } = via
  parent.input = {}
  // Its rule comes before the faults, which would tell what the parent is linked to.
  await approve(parent)
  const { members, violations } = planOf(call)
  const draft = new Draft(call.visit, violations)
  if (!creator) draft.narrowing = { target: call.target, rows: call.merged }
  if (!call.visit.app.engine.permits(parent.target.model.id, JSON.stringify(parent.permit), name)) {
    draft.refuse('', 'not_writable', 'This relationship can\'t be written here')
  }

  const removesOne = call.operation === 'remove' && !via.many
  const change = { mode, path: '', members: removesOne ? [] : members, call: creator }
  const step = stepFor(parent, '', { idle: link.kind !== 'belongsTo' })
  if (step.idle) {
    await addLinks(draft, step, via, change)
    return draft
  }
  if (change.members.length === 0 && !clearable) {
    draft.refuse('', 'required', 'This is required, so it can\'t be cleared')
  }
  await setOwnKey(draft, step, via, change.members[0], creator)
  const { id } = step.keys[0]![1]
  if (id !== undefined) parent.input[link.foreignKey] = id
  step.omit.push(link.foreignKey)
  setsKey(draft, step, link.foreignKey)
  draft.steps.push(step)
  return draft
}

async function finish(draft: Draft, call: Addressed, enclosed: boolean): Promise<Answer> {
  const { etag } = call.target.model
  await draft.check()
  if (etag && call.operation === 'update') await checkPrecondition(call)

  const step = draft.steps.find(step => step.call === call)!
  let shaped: Promise<unknown> | undefined
  const answer: Answer = () => (shaped ??= shapedResult(call, step.record))
  // An include can be refused, and then the write must not stand.
  await carryOut(draft.steps, { top: call, enclosed, last: call.shape?.include && answer })
  if (call.operation === 'create') call.created = step.anchor.id
  if (etag && step.record) call.version = await versionOf(call, await current(call, step.anchor.id, step.record))
  return answer
}

async function shapedResult(call: Addressed, written: Row | undefined): Promise<unknown> {
  const { result, shape } = call
  if (typeof result !== 'object' || result === null || isSentAsItIs(call, shape)) return result
  return (await present(call, [result as Row], shape, [written ?? (result as Row)]))[0]
}

/** The record as the next read will have it. A processor may answer otherwise, and a hook may have written it again. */
async function current(call: Addressed, id: unknown, written: Row): Promise<Row> {
  const { source, stored, hooks } = call.target
  if (id === undefined || (stored && !hooks.afterCreate && !hooks.afterUpdate && !call.course.action)) return written
  return await source.get(call.about('get', id), id, {}) ?? written
}

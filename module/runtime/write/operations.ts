import { open } from '../../engine/answer.js'
import type { RecordPlan, WritePlan } from '../../engine/protocol/write.js'
import { admit } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { load, missing } from '../read/locate.js'
import { isSentAsItIs, present } from '../read/present.js'
import { sameKey } from '../records.js'
import type { Row } from '../records.js'
import { carryOut } from './carry-out.js'
import { Draft } from './draft.js'
import { addLinks, setsKey } from './links.js'
import type { Change } from './links.js'
import { addRecord, setOwnKey } from './records.js'
import { stepFor } from './step.js'
import type { Step } from './step.js'
import { transaction } from './transaction.js'

export async function create(call: Addressed): Promise<unknown> {
  await call.receive()
  return enclosing(call.parent, async (enclosed) => {
    const { draft, members } = drafted(call)
    if (call.via) await relink(draft, call, { mode: call.via.many ? 'add' : 'set', path: '', members, call })
    else await addRecord(draft, call, members[0] as RecordPlan)
    return finish(draft, call, enclosed)
  })
}

export async function update(call: Addressed): Promise<unknown> {
  await call.receive()
  return enclosing(call, async (enclosed) => {
    const { draft, members } = drafted(call)
    await addRecord(draft, call, members[0] as RecordPlan)
    return finish(draft, call, enclosed)
  })
}

export function remove(call: Addressed): Promise<void> {
  return enclosing(call, async (enclosed) => {
    const draft = new Draft(call.visit)
    draft.steps.push(stepFor(call))
    await draft.check()
    await carryOut(draft.steps, { top: draft.steps[0]!, enclosed })
  })
}

/** `set`, `add` and `remove`, on a related route. */
export async function changeLinks(call: Addressed): Promise<void> {
  await call.receive()
  return enclosing(call.parent, async (enclosed) => {
    const { draft, members } = drafted(call)
    const mode = call.via!.many ? (call.operation as Change['mode']) : 'set'
    const removesOne = call.operation === 'remove' && !call.via!.many
    const top = await relink(draft, call, { mode, path: '', members: removesOne ? [] : members })
    if (call.plan.id && draft.violations.some(({ code }) => code === 'not_found')) throw missing(call)
    await draft.check()
    await carryOut(draft.steps, { top, enclosed })
  })
}

/** Loads the record that a write starts from. The store locks it, so what is checked is what is changed. */
function enclosing<T>(call: Addressed | undefined, write: (enclosed: boolean) => Promise<T>): Promise<T> {
  // With nothing to load it with, a record can't be held to a filter.
  if (!call || (!call.target.canLookUp && !call.merged)) return write(false)
  const loaded = async (): Promise<T> => {
    await load(call, true)
    return write(call.target.stored)
  }
  return call.target.stored ? transaction(call.visit.app, loaded) : loaded()
}

function drafted(call: Addressed): { draft: Draft, members: WritePlan['members'] } {
  const [permit, ...content] = call.body()
  // On an update the engine compares the body's id with the record's, which the URL may not have given.
  const id
    = call.operation === 'update' && !sameKey(call.id, call.plan.id?.value)
      ? { text: call.params.id, value: call.id }
      : call.plan.id
  const request = JSON.stringify({ ...call.route, id, ...permit })
  const { members, violations } = open<WritePlan>(call.visit.app.engine.planWrite(request, ...content))
  return { draft: new Draft(call.visit, violations, permit.serverKeys), members }
}

/** Changes the links of a related route's parent. Its update rule applies, even if it isn't written. */
async function relink(draft: Draft, { parent, via }: Addressed, change: Change): Promise<Step> {
  admit(parent!)
  parent!.input = {}
  const { link, clearable } = via!
  const step = stepFor(parent!, '', { idle: link.kind !== 'belongsTo' })
  if (link.kind === 'belongsTo') {
    if (change.members.length === 0 && !clearable)
      draft.refuse('', 'required', 'This is required, so it can\'t be cleared')
    await setOwnKey(draft, step, via!, change.members[0], change.call)
    const id = step.keys[0]![1].id
    if (id !== undefined) parent!.input[link.foreignKey] = id
    step.omit.push(link.foreignKey)
    setsKey(draft, step, link.foreignKey)
  }
  draft.steps.push(step)
  if (step.idle) await addLinks(draft, step, via!, change)
  return step
}

async function finish(draft: Draft, call: Addressed, enclosed: boolean): Promise<unknown> {
  await draft.check()
  const top = draft.steps.find(step => step.call === call)!
  let answer: unknown
  const shapeAnswer = async (): Promise<void> => {
    const { result, shape } = call
    answer
      = typeof result !== 'object' || !result || isSentAsItIs(call, shape)
        ? result
        : (await present(call, [result as Row], shape))[0]
  }
  // An include can be refused, and then the write must not stand.
  const last = call.shape?.include && shapeAnswer
  await carryOut(draft.steps, { top, enclosed, last })
  if (call.operation === 'create') call.created = top.anchor.id
  if (!last) await shapeAnswer()
  return answer
}

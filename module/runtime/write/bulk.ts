/** Many records in one request: all or nothing, with the rules and hooks of each. */
import { HydroError } from '../../core/errors.js'
import { open } from '../../engine/answer.js'
import type { RecordPlan, WritePlan } from '../../engine/protocol/write.js'
import { allOf } from '../filters.js'
import type { Addressed } from '../pipeline/addressed.js'
import type { Call } from '../pipeline/call.js'
import { enterList } from '../pipeline/doors.js'
import { boundsOf } from '../read/locate.js'
import { isSentAsItIs, present } from '../read/present.js'
import type { Row } from '../records.js'
import { carryOut } from './carry-out.js'
import { Draft } from './draft.js'
import { isMergePatch, planText } from './plan.js'
import { checkPrecondition } from './precondition.js'
import { addRecord, lookUpAhead } from './records.js'
import { stepFor } from './step.js'
import { transaction } from './transaction.js'

export async function createMany(call: Addressed, { members, violations }: WritePlan): Promise<Row[]> {
  const draft = new Draft(call.visit, violations)
  const plans = members as RecordPlan[]
  await lookUpAhead(draft, call.target, plans)
  const calls: Call[] = []
  for (const plan of plans) calls.push((await addRecord(draft, call.part(), plan)).call)
  await draft.check()

  let shaped: Promise<Row[]> | undefined
  const answer = async (): Promise<Row[]> => {
    const records = calls.map(({ result }) => result as Row)
    return isSentAsItIs(call, call.shape) ? records : shaped ??= present(call, records, call.shape)
  }
  // An include can be refused, and then the write must not stand.
  await carryOut(draft.steps, { top: call, last: call.shape?.include && answer })
  return answer()
}

export async function changeMany(call: Addressed): Promise<{ count: number }> {
  await call.receive()
  const { stored } = call.target
  const change = async (): Promise<{ count: number }> => {
    const calls = (await matched(call)).map(record => call.part(record))
    const draft = new Draft(call.visit)
    if (call.operation === 'update') await addUpdates(draft, call, calls)
    else for (const each of calls) draft.steps.push(stepFor(each))
    await draft.check()
    await checkPrecondition(call)
    await carryOut(draft.steps, { top: call, enclosed: stored })
    return { count: calls.length }
  }
  return stored ? transaction(call.visit.app, change) : change()
}

/** Which records a filter matches shows in the answer, so the caller must be one who may list them. */
async function matched(call: Addressed): Promise<Row[]> {
  const { visit, target, query } = call
  const listing = await enterList(visit, target)
  const { rows, among } = await boundsOf(call)
  const limit = visit.app.settings.limits.writeRecords
  const bounds = { rows: allOf(query.where, rows, listing.rows), among, lock: true }
  const records = await target.source.all(listing.call, bounds, limit)
  if (records.length > limit) throw tooMany(limit)
  return records
}

async function addUpdates(draft: Draft, call: Addressed, calls: Call[]): Promise<void> {
  const limit = call.visit.app.settings.limits.writeRecords
  const shared = isMergePatch(call) ? undefined : planText(call, undefined)
  const planFor = (stored: Row): RecordPlan => {
    const { members, violations } = open<WritePlan>(shared ?? planText(call, stored))
    draft.add('', violations)
    return members[0] as RecordPlan
  }

  for (const each of calls) {
    await addRecord(draft, each, planFor(each.entity!))
    if (draft.violations.length > 0) return
    if (draft.steps.length > limit) throw tooMany(limit)
  }
  if (calls.length > 0) return
  // A bad body is bad whether or not the filter matches anything.
  const { checked, omit } = planFor({})
  if (shared) draft.add('', (await call.target.schema!.finish(checked!, { partial: true, omit })).violations)
}

function tooMany(limit: number): HydroError {
  return new HydroError(
    413,
    'Payload Too Large',
    `The request would change more than ${limit} records. Narrow the filter.`,
  )
}

/** Many records in one request: all or nothing, with the rules and hooks of each. */
import { HydroError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import type { Keys } from '../../protocol/route.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { allOf } from '../filters.js'
import type { Addressed } from '../pipeline/addressed.js'
import type { Call } from '../pipeline/call.js'
import { enterList } from '../pipeline/doors.js'
import { boundsOf } from '../read/locate.js'
import { isSentAsItIs, present } from '../read/present.js'
import { byKey } from '../records.js'
import type { Row } from '../records.js'
import { carryOut } from './carry-out.js'
import { Draft } from './draft.js'
import { isMergePatch, keepUnpatched, planOf, planText } from './plan.js'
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
    return isSentAsItIs(call, call.shape) ? records : (shaped ??= present(call, records, call.shape))
  }
  // An include can be refused, and then the write must not stand.
  await carryOut(draft.steps, { top: call, last: call.shape?.include && answer })
  return answer()
}

/** Gives how many records matched. An update in the action dialect gives the records themselves. */
export async function changeMany(call: Addressed): Promise<unknown> {
  await call.receive()
  const { target: { stored }, plan: { nocobase, keys } } = call
  const updates = call.operation === 'update'
  const change = async (): Promise<() => Promise<unknown>> => {
    const draft = new Draft(call.visit)
    const listed = nocobase === 'each' ? await addListed(draft, call) : undefined
    const calls =
      listed?.flat() ?? (await (keys ? named(call, keys) : matched(call))).map(record => call.part(record))
    if (!updates) for (const each of calls) draft.steps.push(stepFor(each))
    else if (!listed) await addUpdates(draft, call, calls)
    await draft.check()
    await checkPrecondition(call)

    let shaped: Promise<unknown> | undefined
    const answer = (): Promise<unknown> =>
      (shaped ??= nocobase && updates ? updatedRecords(call, calls, listed) : Promise.resolve({ count: calls.length }))
    await carryOut(draft.steps, { top: call, enclosed: stored, last: call.shape?.include && answer })
    return answer
  }
  return (await (stored ? transaction(call.visit.app, change) : change()))()
}

async function updatedRecords(call: Addressed, calls: Call[], listed: Call[][] | undefined): Promise<unknown[]> {
  const written = calls.map(({ result, entity, input }) => (result ?? { ...entity, ...input }) as Row)
  const records = (await present(call, written, call.shape)).values()
  return listed?.map(group => group.map(() => records.next().value)) ?? [...records]
}

/** As with one key, the caller needn't be one who may list. */
async function named(call: Addressed, { field, values }: Keys): Promise<Row[]> {
  const { source, model } = call.target
  const { rows, among } = await boundsOf(call)
  const bounds = { rows: allOf(call.query.where, rows), among, lock: true }
  if (field !== model.idField) return source.all(call.about('list'), bounds)
  return [...(await source.getMany(call, values, bounds)).values()]
}

/** Adds the update of each record in the body. Gives for each its one call, or none if there is no such record. */
async function addListed(draft: Draft, call: Addressed): Promise<Call[][]> {
  const { members, violations } = planOf(call)
  const plans = members as RecordPlan[]
  const { idField: field } = call.target.model
  const stored = byKey(await named(call, { field, values: plans.map(plan => plan.id!.value) }), field)
  draft.add('', violations)
  await lookUpAhead(draft, call.target, plans)

  const calls: Call[][] = []
  const seen = new Set<Row>()
  for (const plan of plans) {
    const record = stored.get(String(plan.id!.value))
    if (record && seen.size === seen.add(record).size) {
      draft.refuse(plan.path, 'duplicate', 'This record is already in the list')
    }
    calls.push(record ? [(await addRecord(draft, call.part(record), plan)).call] : [])
  }
  return calls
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
  const { writeRecords: limit, bodyBytes } = call.visit.app.settings.limits
  let bytes = 0
  const shared = isMergePatch(call) ? undefined : planText(call, undefined)
  const planFor = (stored: Row): RecordPlan => {
    const text = shared ?? planText(call, stored)
    // Each record gets a copy of its own.
    if ((bytes += text.length) > bodyBytes && calls.length > 1) {
      throw new HydroError(
        413,
        'Payload Too Large',
        `The request would write more than ${bodyBytes} bytes. Narrow the filter.`,
      )
    }
    const { members, violations } = open<WritePlan>(text)
    draft.add('', violations)
    return members[0] as RecordPlan
  }

  for (const each of calls) {
    await addRecord(draft, each, planFor(each.entity!))
    if (draft.violations.length > 0) return
    if (!shared) keepUnpatched(each.input, each.entity, call.action.params.values)
    if (draft.steps.length > limit) throw tooMany(limit)
  }
  if (calls.length > 0) return
  // A bad body is bad whether or not the filter matches anything.
  const { checked, omit = [] } = planFor({})
  if (shared) draft.add('', (await call.target.schema!.finish(checked!, { partial: true, omit })).violations)
}

function tooMany(limit: number): HydroError {
  return new HydroError(
    413,
    'Payload Too Large',
    `The request would change more than ${limit} records. Narrow the filter.`,
  )
}

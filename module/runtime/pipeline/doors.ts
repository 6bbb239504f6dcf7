/** What a request reaches besides its own records: other resources, and fields that not everyone may read. */
import { errorFrom, open } from '../../engine/answer.js'
import type { Confined, Door, Narrowing, Reach } from '../../engine/protocol/access.js'
import type { Where } from '../../engine/protocol/filter.js'
import { native } from '../../engine/native.js'
import { allOf } from '../filters.js'
import type { Resource } from '../setup/resource.js'
import { admit, approve, forAnyRecord, isAllowed, isApproved, reachableRows, refusal, ruleOf } from './access.js'
import type { Addressed } from './addressed.js'
import { Call } from './call.js'
import { runHooks } from './hooks.js'
import type { Visit } from './visit.js'

/** Applies the rule and the hook of `list` to a resource that is reached through another. */
export async function enterList(visit: Visit, target: Resource): Promise<{ call: Call, rows?: Where }> {
  const call = new Call(visit, target, 'list')
  admit(call)
  await approve(call)
  await runHooks(call, 'beforeList')
  return { call, rows: await reachableRows(call) }
}

/** Checks what the query reaches, and confines its filter and order to the rows that the caller may see there. */
export async function checkReach(call: Addressed, reach: Reach, filterIsMixed: boolean): Promise<void> {
  const { visit, target } = call
  const { resources, engine } = visit.app
  for (const { resource, field } of reach.fields) {
    const reading = new Call(visit, resources[resource]!, 'list')
    if (!(await forAnyRecord(reading, blind => isAllowed(blind, blind.target.model.readRules[field])))) {
      throw errorFrom(native().unreadable(field))
    }
  }
  for (const { resource, operation } of reach.included) admit(new Call(visit, resources[resource]!, operation))

  const narrowings: Narrowing[] = []
  for (const door of reach.crossed) {
    const rows = await cross(visit, door)
    if (rows) narrowings.push({ door, rows })
  }
  if (narrowings.length === 0) return
  const confine = (query: Confined): Confined =>
    open(engine.confine(target.model.id, JSON.stringify(query), JSON.stringify(narrowings)))
  call.query = { ...call.query, ...confine({ where: call.query.where, sort: call.query.sort }) }
  if (filterIsMixed) call.merged = confine({ where: call.merged, sort: [] }).where
}

async function cross(visit: Visit, { resource, operation }: Door): Promise<Where | undefined> {
  const target = visit.app.resources[resource]!
  if (operation === 'list') {
    const { call, rows } = await enterList(visit, target)
    return allOf(rows, call.query.where)
  }
  const call = new Call(visit, target, 'get')
  admit(call)
  if (!(await forAnyRecord(call, blind => isApproved(blind, ruleOf(call))))) throw refusal(visit)
  return reachableRows(call)
}

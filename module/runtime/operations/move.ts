/** `move`: an update of one record's position, and of its scope if it goes to another order. */
import { NotFoundError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import type { Move } from '../../protocol/route.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { pointer } from '../../utils/pointer.js'
import { allOf, among } from '../filters.js'
import { approve } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { boundsOf, load } from '../read/locate.js'
import { jsonOf } from '../records.js'
import type { Row } from '../records.js'
import { arePeers, peersOf } from '../sources/ordered.js'
import { carryOut } from './carry-out.js'
import { Draft } from './draft.js'
import { checkPrecondition } from './precondition.js'
import { addRecord } from './records.js'
import type { Step } from './step.js'
import { transaction } from './transaction.js'

export async function move(call: Addressed, movement: Move): Promise<void> {
  const { visit: { app }, target: { model } } = call
  const position = model.position!
  const { field, scope } = position
  await call.receive()

  await transaction(app, async () => {
    const record = await load(call, true)
    const draft = new Draft(call.visit)
    const target = movement.to === 'record' ? await targetOf(draft, call, movement) : undefined
    const wanted = movement.to === 'end' ? { ...record, ...movement.scope } : target!
    const stays = arePeers(position, record, wanted)

    const step = await addUpdate(draft, call, stays ? {} : { [scope!]: wanted[scope!] ?? null })
    if (draft.violations.length === 0 && !arePeers(position, wanted, { ...record, ...call.input })) {
      draft.refuse(pointer(scope!), 'not_writable', 'This can\'t be written, so the record can\'t go to that order')
    }
    if (draft.violations.length > 0) await draft.check()

    const peers = peersOf(position, wanted)
    const others = allOf(peers, { not: among(model.idField, [record[model.idField]]) })!
    let place = 1
    if (movement.to === 'record') {
      // Deletes leave gaps and imports leave ties, and a place can be counted only where there are none.
      await app.store.renumber(model.id, field, peers)
      const numberOf = async (row: Row): Promise<number> =>
        Number((await app.store.get(model.id, row[model.idField]))![field])
      const [from, to] = [stays ? await numberOf(record) : Infinity, await numberOf(target!)]
      place = movement.after && from > to ? to + 1 : to
    } else if (!movement.first) {
      place = await app.store.count(model.id, others) + 1
    }

    call.input![field] = place
    if (field in model.writeRules) step.guarded.push(field)
    await draft.check()
    await checkPrecondition(call)
    await app.store.renumber(model.id, field, others, place)
    await carryOut(draft.steps, { top: call, enclosed: true })
  })
}

/** It must be one that the caller can read, and on a related route one of the parent's. */
async function targetOf(draft: Draft, call: Addressed, { field, key }: Extract<Move, { to: 'record' }>): Promise<Row> {
  const { source, model } = call.target
  const bounds = { rows: among(field, [key]), among: (await boundsOf(call)).among }
  const ids = (await source.all(call.about('list'), bounds, 0)).map(record => record[model.idField])
  const [target] = await draft.readable(call.target, ids)
  if (target) return target
  call.input = {}
  await approve(call)
  throw new NotFoundError(`${call.resource} "${String(key)}" was not found.`)
}

/** The new scope is checked as a client's value is, along with any that the server merged. */
function addUpdate(draft: Draft, call: Addressed, changes: Row): Promise<Step> {
  const [permit, text] = call.body()
  const id = { text: call.params.id, value: call.id }
  // As a merge patch, null takes an optional scope away.
  const request = jsonOf({ route: { ...call.route, id }, writable: permit, mergeInto: {} })
  const values = jsonOf({ ...changes, ...(JSON.parse((text as string) || '{}') as Row) })
  const { members, violations } = open<WritePlan>(call.visit.app.engine.planWrite(request, values))
  draft.add('', violations)
  return addRecord(draft, call, members[0] as RecordPlan)
}

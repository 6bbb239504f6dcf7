/** The two ways to update many records: one body for all of them, or a list of records with their ids. */
import { HydroError } from '../../api/errors.js'
import type { RepeatedWritePlan } from '../../engine/index.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import type { Operation } from '../context/operation.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import type { DataRecord } from '../values/records.js'
import type { Draft } from '../write/draft.js'
import { lockNamedRecords, namedRecords } from '../write/locks.js'
import { isMergePatch, needsStoredRecord, restoreUnpatched, writeRequest } from '../write/plan.js'
import { addRecord } from '../write/records.js'
import { validateAhead, validatedValues } from '../write/validate.js'

/** Gives each record of an update by filter its own copy of the plan, since a schema may make each a new value. */
export class SameUpdate {
  #shared?: RepeatedWritePlan
  #bytes = 0
  /** Copies that were validated before the records were locked. */
  #prepared: WritePlan[] = []

  constructor(private readonly operation: AuthorizedOperation, private readonly body: Body) {}

  /** `count` tells how many records are likely to match. An error here comes again in `addTo`, in its proper turn. */
  async prepare(count: () => Promise<number>): Promise<void> {
    const { request, resource } = this.operation
    const { writeRecords, bodyBytes } = request.app.settings.limits
    const recordOf = ({ members }: WritePlan): RecordPlan => members[0] as RecordPlan
    let first: WritePlan
    try {
      if (needsStoredRecord(this.operation)) return
      first = this.#planFor({}).copy()
    } catch {
      return
    }
    if (!recordOf(first).checked?.pending) return
    const copies = await count()
    if (copies > writeRecords || copies * this.#shared!.size > bodyBytes) return
    for (let plan = first; this.#prepared.length < copies; plan = this.#shared!.copy()) {
      await validateAhead(request, resource, [recordOf(plan)])
      this.#prepared.push(plan)
      if (!validatedValues(recordOf(plan))) break
    }
  }

  async addTo(draft: Draft, items: Operation[]): Promise<void> {
    const { operation } = this
    const { resource, request: { app: { settings: { limits } } } } = operation
    const planFor = (stored: DataRecord): RecordPlan => {
      const repeated = this.#planFor(stored)
      // Each record gets its own copy of the body, so the copies count against the limit together.
      if ((this.#bytes += repeated.size) > limits.bodyBytes && items.length > 1) throw tooManyBytes(limits.bodyBytes)
      const plan = this.#prepared.pop() ?? repeated.copy()
      draft.addPlan(plan)
      return plan.members[0] as RecordPlan
    }

    for (const item of items) {
      const plan = planFor(item.entity!)
      if (item === items[0] && plan.links) await lockNamedRecords(draft, namedRecords(resource, [plan], item.entity))
      await addRecord(draft, item, plan)
      if (draft.violations.length > 0) return
      if (isMergePatch(operation)) restoreUnpatched(item.input, item.entity, operation.action.params.values)
      if (draft.steps.length > limits.writeRecords) throw tooManyRecords(limits.writeRecords)
    }
    if (items.length > 0) return
    // An invalid body is refused even if the filter matches nothing.
    const { checked, omit = [] } = planFor({})
    if (isMergePatch(operation)) return
    draft.addViolations('', (await resource.schema!.finish(checked!, { partial: true, omit })).violations)
  }

  #planFor(stored: DataRecord): RepeatedWritePlan {
    const { operation, body } = this
    const plan = (): RepeatedWritePlan => {
      const content = body.content()
      return operation.resource.engine.planRepeatedWrite(writeRequest(operation, body, stored), content)
    }
    return needsStoredRecord(operation) ? plan() : (this.#shared ??= plan())
  }
}

/** `stored` are the locked records by id. Returns each record's update, or `[]` if it doesn't exist. */
export async function addListedUpdates(
  draft: Draft,
  operation: AuthorizedOperation,
  plans: RecordPlan[],
  stored: Map<string, DataRecord>,
): Promise<Operation[][]> {
  await lockNamedRecords(draft, namedRecords(operation.resource, plans))
  const updates: Operation[][] = []
  const seen = new Set<DataRecord>()
  for (const plan of plans) {
    if (draft.isFull) break
    const record = stored.get(String(plan.id!.value))
    if (record && seen.has(record)) draft.addViolation(plan.path, 'duplicate', 'This record is already in the list')
    if (record) seen.add(record)
    updates.push(record ? [(await addRecord(draft, operation.forBulkItem(record), plan)).operation] : [])
  }
  return updates
}

export function tooManyRecords(limit: number): HydroError {
  const detail = `The request would change more than ${limit} records (limits.writeRecords). Narrow the filter.`
  return new HydroError(413, 'Payload Too Large', detail)
}

function tooManyBytes(limit: number): HydroError {
  const detail = `The request would write more than ${limit} bytes (limits.bodyBytes). Narrow the filter.`
  return new HydroError(413, 'Payload Too Large', detail)
}

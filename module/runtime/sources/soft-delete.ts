/** A soft delete leaves the row, so the database's foreign keys don't see it. This enforces `restrict` instead. */
import { ConflictError } from '../../api/errors.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { LockStrength } from '../../protocol/store.js'
import type { Store } from '../../store/index.js'
import type { SourceOperation } from '../app/source.js'
import { distinctKeys, sameKey } from '../values/records.js'
import { fieldIn } from '../values/where.js'

export function isRestoring({ softDelete }: ResourceModel, { input, entity }: SourceOperation): boolean {
  return softDelete !== null && input?.[softDelete] === null && entity?.[softDelete] != null
}

/** Runs `stamp`, and undoes it if a record that isn't deleted still refers to one of these.  */
export function unlessReferredTo(
  store: Store,
  model: ResourceModel,
  ids: unknown[],
  stamp: () => Promise<unknown>,
): Promise<void> {
  return store.transaction(async () => {
    await lockRows(store, model.id, ids, 'delete')
    // Before the check, because the records may refer to each other.
    await stamp()
    for (const [holder, field] of store.describe(model.id).restrictedBy) {
      const { items } = await store.select(holder, { where: fieldIn(field, ids), fields: [], limit: 1 })
      if (items.length > 0) throw new ConflictError(`Other records still refer to this ${model.name}`)
    }
  })
}

/** Runs `write`, and undoes it if it points a record at a deleted one. None of those can be deleted meanwhile. */
export function withLiveParents<T>(
  store: Store,
  model: ResourceModel,
  operations: SourceOperation[],
  write: () => Promise<T>,
): Promise<T> {
  const { restricts } = store.describe(model.id)
  if (restricts.length === 0) return write()
  const parents = restricts
    .map(([target, field]) => ({ target, field, ids: newParents(model, operations, field) }))
    .filter(({ ids }) => ids.length > 0)
  if (parents.length === 0) return write()
  return store.transaction(async () => {
    for (const { target, ids } of parents) await lockRows(store, target, ids, 'reference')
    // Before the check, because the records may refer to each other.
    const result = await write()
    for (const { target, field, ids } of parents) {
      const { key, resource } = store.describe(target)
      if (await store.count(target, { where: fieldIn(key[0]!, ids), deleted: 'only' }) === 0) continue
      throw new ConflictError(`"${field}" of the ${model.name} refers to a deleted ${resource}`)
    }
    return result
  })
}

/** The values of a foreign key that no record which isn't deleted had before the write. */
function newParents(model: ResourceModel, operations: SourceOperation[], field: string): unknown[] {
  const records = operations.flatMap((operation) => {
    const { entity, input } = operation
    if (isRestoring(model, operation)) return [{ ...entity, ...input }]
    return sameKey(input![field], entity?.[field]) ? [] : [input!]
  })
  return distinctKeys(records, field)
}

async function lockRows(store: Store, resource: number, ids: unknown[], lockStrength: LockStrength): Promise<void> {
  if (!store.hasRowLocks()) return
  const where = fieldIn(store.describe(resource).key[0]!, ids)
  await store.select(resource, { where, fields: [], deleted: 'with', lockStrength }, { lock: 'ifPossible' })
}

/** A soft delete leaves the row, so the database's foreign keys don't see it. This enforces `restrict` instead. */
import { ConflictError } from '../../api/errors.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { Store } from '../../store/index.js'
import type { SourceOperation } from '../app/source.js'
import { distinctKeys } from '../values/records.js'
import { fieldIn } from '../values/where.js'

export function isRestoring({ softDelete }: ResourceModel, { input, entity }: SourceOperation): boolean {
  return softDelete !== null && input?.[softDelete] === null && entity?.[softDelete] != null
}

/** Runs `stamp`, and undoes it if a record that isn't deleted still refers to one of these. They must be locked. */
export function unlessReferredTo(
  store: Store,
  model: ResourceModel,
  ids: unknown[],
  stamp: () => Promise<unknown>,
): Promise<void> {
  return store.transaction(async () => {
    // First, because the records may refer to each other.
    await stamp()
    for (const [holder, field] of store.describe(model.id).restrictedBy) {
      const { items } = await store.select(holder, { where: fieldIn(field, ids), fields: [], limit: 1 })
      if (items.length > 0) throw new ConflictError(`Other records still refer to this ${model.name}`)
    }
  })
}

/** Runs `write`, and undoes it if it points a record at a deleted one. Those that it points at stay locked. */
export function withLiveParents<T>(
  store: Store,
  model: ResourceModel,
  operations: SourceOperation[],
  write: () => Promise<T>,
): Promise<T> {
  const { restricts } = store.describe(model.id)
  if (restricts.length === 0) return write()
  const records = operations.map(operation =>
    isRestoring(model, operation) ? { ...operation.entity, ...operation.input } : operation.input!)
  return store.transaction(async () => {
    for (const [target, field] of restricts) {
      const ids = distinctKeys(records, field)
      if (ids.length === 0) continue
      const where = fieldIn(store.describe(target).key[0]!, ids)
      await store.select(target, { where, fields: [], deleted: 'with' }, { lock: 'ifPossible' })
    }
    // Before the check, because the records may refer to each other.
    const result = await write()
    for (const [target, field] of restricts) {
      const { key, resource } = store.describe(target)
      const ids = distinctKeys(records, field)
      if (ids.length > 0 && await store.count(target, { where: fieldIn(key[0]!, ids), deleted: 'only' }) > 0) {
        throw new ConflictError(`"${field}" of the ${model.name} refers to a deleted ${resource}`)
      }
    }
    return result
  })
}

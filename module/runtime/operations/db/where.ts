import type { Filter } from '../../../api/filter.js'
import type { Where } from '../../../protocol/filter.js'
import { rollupFilterOf } from '../../access/rollups.js'
import { rollupUses } from '../../app/rollup-uses.js'
import { parseServerFilter } from '../../app/server-filter.js'
import type { Operation } from '../../context/operation.js'

/** Parses the `where` of a `db` call, which is a filter, the tree of `ctx.query.where`, or a mix of them. */
export function parseWhere(operation: Operation, written: Filter | undefined): Where {
  const { resource } = operation
  if (written === undefined) {
    throw new Error(`The filter of ${resource.name}: the filter is undefined. To match every record, pass {}, as in \`where ?? {}\`.`)
  }
  const where = parseServerFilter(resource, written, 'The filter')
  if (operation.request.app.hasRollups) keepCallersRollups(operation, written, where)
  return where
}

/**
 * A tree is the caller's question, so a rollup in it counts what the caller sees. If it counted every record, as in a
 * filter that the server writes, the answer would tell the caller about records that are hidden from them.
 */
function keepCallersRollups({ request, resource }: Operation, written: Filter, where: Where): void {
  const { app, caller, rollups } = request
  if (!caller) return
  for (const use of rollupUses(app.engine.model, resource.model.id, { where })) {
    if (!hasNodeOn(written, use.field)) continue
    const filter = rollupFilterOf(caller, app.resources[use.resource]!, use.field)
    // The read awaits this, unless it fails for another reason first.
    filter.catch(() => {})
    rollups.set(`${use.resource}:${use.field}`, filter)
  }
}

function hasNodeOn(written: unknown, field: string): boolean {
  if (typeof written !== 'object' || written === null) return false
  return ('op' in written && 'field' in written && written.field === field)
    || Object.values(written).some(part => hasNodeOn(part, field))
}

import type { Where } from '../../protocol/filter.js'
import type { Position } from '../../protocol/model.js'
import { stringifyStored } from './json.js'
import type { DataRecord } from './records.js'
import { fieldIn } from './where.js'

/** The records that are in the same manual order as this one. */
export function siblingsOf({ scope }: Position, record: DataRecord): Where {
  return scope === null ? { and: [] } : fieldIn(scope, [record[scope] ?? null])
}

export function areSiblings(position: Position, left: DataRecord, right: DataRecord): boolean {
  return stringifyStored(siblingsOf(position, left)) === stringifyStored(siblingsOf(position, right))
}

/** Checks the arguments of `db`. Ignoring a mistake in them could read or delete more records than were meant. */
import type { DeletedOption } from '../../../api/context.js'
import type { Deleted } from '../../../protocol/query.js'
import type { Operation } from '../../context/operation.js'
import { stringifyFilter } from '../../values/json.js'
import { isPlainObject } from '../../values/records.js'

export function parseId({ resource, name }: Operation, id: unknown): unknown {
  if (typeof id !== 'string' && typeof id !== 'number' && typeof id !== 'bigint') {
    throw new Error(`db.${name}("${resource.name}") needs an id, and got ${typeof id}.`)
  }
  return resource.engine.parseId(resource.model.id, String(id)).value
}

export function checkOptions(call: string, options: object, known: string[]): void {
  const unknown = Object.keys(options).find(key => !known.includes(key))
  if (unknown) throw new Error(`db.${call}() has no option "${unknown}". It takes ${known.join(', ')}.`)
}

export function deletedOf({ resource }: Operation, { deleted }: DeletedOption): Deleted | undefined {
  if (deleted === undefined) return undefined
  if (deleted !== 'only' && deleted !== 'with') throw new Error('The option "deleted" of db is \'only\' or \'with\'.')
  if (!resource.model.softDelete) throw new Error(`${resource.name} has no "softDelete", so it has no deleted records.`)
  return deleted
}

export function checkIncludes(call: string, include: unknown): void {
  for (const [path, options] of [include].flat().filter(isPlainObject).flatMap(each => Object.entries(each))) {
    if (!isPlainObject(options)) continue
    checkOptions(call, options, ['where', 'sort', 'limit', 'include'])
    if ('where' in options) stringifyFilter(options.where, `The include "${path}" of db.${call}()`)
    checkIncludes(call, options.include)
  }
}

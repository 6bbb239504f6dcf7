/** Which records an addressed operation is about. */
import { NotFoundError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { allOf, among } from '../filters.js'
import { scopeOf } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { enterList } from '../pipeline/doors.js'
import { keysIn } from '../records.js'
import type { Row } from '../records.js'
import type { Relationship } from '../setup/resource.js'
import type { Bounds } from '../sources/source.js'

/** The caller's scope, whatever the server merged into the filter, and the search. */
export function rowsOf(call: Addressed): MaybePromise<Where | undefined> {
  const scope = scopeOf(call)
  const rest = call.search && call.id === undefined ? allOf(call.merged, call.search) : call.merged
  return scope ? Promise.resolve(scope).then(rows => allOf(rows, rest)) : rest
}

/** The rows, and on a related route only those of the parent. */
export function boundsOf(call: Addressed): MaybePromise<Bounds> {
  return after(rowsOf(call), rows => call.via ? relatedBounds(call, call.via, rows) : { rows })
}

async function relatedBounds({ parent, visit, target }: Addressed, via: Relationship, rows?: Where): Promise<Bounds> {
  const owner = await parent!.loadEntity()
  const ownerIds = owner ? [owner[via.owner.model.idField] ?? parent!.id] : []
  const { link, joins } = via
  const field = target.model.idField
  if (link.kind === 'belongsTo') {
    return { rows, among: { field, keys: keysIn(owner ? [owner] : [], link.foreignKey) } }
  }
  if (link.kind !== 'belongsToMany') return { rows, among: { field: link.foreignKey, keys: ownerIds } }

  const junction = await enterList(visit, visit.app.resources[link.through]!)
  if (joins) {
    const some = allOf(among(link.foreignKey, ownerIds), junction.rows, junction.call.query.where)!
    return { rows: allOf(rows, { relation: joins.targetToJunction, some }) }
  }
  const bounds = { rows: junction.rows, among: { field: link.foreignKey, keys: ownerIds } }
  return {
    rows,
    among: { field, keys: keysIn(await junction.call.target.source.all(junction.call, bounds), link.targetKey) },
  }
}

export function locate(call: Addressed, { lock = false, whole = false } = {}): MaybePromise<Row | null> {
  const { via, target } = call
  if (!target.canLookUp || (call.id === undefined && (!via || via.many))) return null
  return after(boundsOf(call), ({ rows, among }) => {
    // A filter that comes along with an id narrows it, but the query of a custom operation is that operation's own.
    const where = call.custom ? undefined : call.query.where
    const bounds = { rows: where ? allOf(rows, where) : rows, among, lock }
    if (via) return locateRelated(call, via, bounds)
    const asked = whole && call.plan.query?.fields ? call.asking({ ...call.query, fields: undefined }) : call
    return target.source.get(asked, call.id, bounds)
  })
}

async function locateRelated(call: Addressed, via: Relationship, bounds: Bounds): Promise<Row | null> {
  const { source, model } = call.target
  const field = via.link.kind === 'hasMany' ? via.link.targetKey : model.idField
  const id = via.link.kind === 'belongsTo' ? bounds.among!.keys[0] : call.plan.id?.value
  let record: Row | null | undefined
  if (via.link.kind === 'hasOne' || field !== model.idField) {
    const rows = allOf(bounds.rows, id === undefined ? undefined : among(field, [id]))
    record = (await source.all(call.about('list'), { ...bounds, rows }, 1))[0]
  } else if (id !== undefined) {
    record = await source.get(call.about('get', id), id, bounds)
  }
  // The URL may have named it by another key, or by none.
  if (record) call.params.id = String(call.id = record[model.idField] ?? id)
  return record ?? null
}

/** Puts the record in `call.entity`. One that is outside the caller's reach is as missing as one that doesn't exist. */
export function load(call: Addressed, lock = false): MaybePromise<Row> {
  return after(locate(call, { lock }), (record) => {
    if (!record) throw missing(call)
    return (call.entity = record)
  })
}

export function missing(call: Addressed): Error {
  const { resource, plan: { id } } = call
  const detail = id ? `${resource} "${id.text}" was not found.` : `There is no related ${resource}.`
  return (call.absence = new NotFoundError(detail))
}

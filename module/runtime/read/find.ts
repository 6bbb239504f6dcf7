/** Finds the records that a root operation addresses. */
import { NotFoundError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { authorizeList } from '../access/related.js'
import { scopeOf } from '../access/scope.js'
import type { Relationship } from '../app/resource.js'
import type { ReadOptions } from '../app/source.js'
import type { Operation } from '../context/operation.js'
import { type AuthorizedOperation, RootOperation } from '../context/root.js'
import { type DataRecord, distinctKeys } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'

/** The 404s that `missingRecordError` made, each with the operation whose record was missing. */
const missingRecords = new WeakMap<object, RootOperation>()

/** The caller's scope, the server's filter and the search, as one condition. */
export function serverConditionsOf(operation: RootOperation): MaybePromise<Where | undefined> {
  const { serverFilter, search } = operation.criteria
  const others = search && operation.id === undefined ? allOf(serverFilter, search) : serverFilter
  return scopeOf(operation)?.then(scope => allOf(scope, others)) ?? others
}

/** The server's conditions and, on a related route, the condition that a record belongs to the parent. */
export function readOptionsOf(operation: RootOperation): MaybePromise<ReadOptions> {
  const { endpoint: { via }, resource, name, plan } = operation
  const options =
    after(serverConditionsOf(operation), where => via ? relatedOptions(operation, via, where) : { where })
  const deleted = resource.restores(name) ? 'with' : plan.deleted
  return deleted ? after(options, options => ({ ...options, deleted })) : options
}

/** Loads the addressed record into `ctx.entity`. A record outside the caller's scope is a 404, like a missing one. */
export function loadRecord(operation: AuthorizedOperation, { lock = false } = {}): MaybePromise<DataRecord> {
  return after(findRecord(operation, { lock }), (record) => {
    if (!record) throw missingRecordError(operation)
    return (operation.entity = record)
  })
}

/** Serves `ctx.loadEntity()`, which gives the whole record whatever `fields` asks for. */
export async function findEntity(operation: Operation): Promise<DataRecord | null> {
  if (operation instanceof RootOperation) return findRecord(operation, { allFields: true })
  const { id, resource, query } = operation
  if (id === undefined || !resource.canLookUp) return null
  return resource.source.get(
    operation.withQuery({ ...query, fields: undefined }),
    id,
    { where: await scopeOf(operation) },
  )
}

export function missingRecordError(operation: RootOperation): Error {
  const { resource: { name }, plan: { id } } = operation
  const error = new NotFoundError(id ? `${name} "${id.text}" was not found.` : `There is no related ${name}.`)
  missingRecords.set(error, operation)
  return error
}

/** Tells this operation's own 404 from one that the app's code threw. */
export function isMissingRecordError(error: unknown, operation: RootOperation | undefined): boolean {
  return operation !== undefined && missingRecords.get(error as object) === operation
}

function findRecord(operation: RootOperation, { lock = false, allFields = false }): MaybePromise<DataRecord | null> {
  const { resource, endpoint: { via, custom }, criteria: { key } } = operation
  if (!resource.canLookUp || (key === undefined && (!via || via.many))) return null
  return after(readOptionsOf(operation), ({ where, keyIn, deleted }) => {
    // A filter beside an id narrows the lookup, except in a custom operation, whose handler interprets its own query.
    const filter = custom ? undefined : operation.query.where
    const options = { where: filter ? allOf(where, filter) : where, keyIn, deleted, lock }
    if (via) return findRelatedRecord(operation, via, options)
    const widens = allFields && operation.plan.query?.fields
    const reading = widens ? operation.withQuery({ ...operation.query, fields: undefined }) : operation
    return resource.source.get(reading, key, options)
  })
}

async function findRelatedRecord(
  operation: RootOperation,
  { link }: Relationship,
  options: ReadOptions,
): Promise<DataRecord | null> {
  const { source, model: { idField } } = operation.resource
  const keyField = link.kind === 'hasMany' ? link.targetKey : idField
  const key = link.kind === 'belongsTo' ? options.keyIn!.keys[0] : operation.criteria.key
  let record: DataRecord | null | undefined
  if (link.kind === 'hasOne' || keyField !== idField) {
    const where = allOf(options.where, key === undefined ? undefined : fieldIn(keyField, [key]))
    record = (await source.all(operation.forOperation('list'), { ...options, where }, 1))[0]
  } else if (key !== undefined) {
    record = await source.get(operation.forOperation('get', key), key, options)
  }
  // The URL may have named the record by another key than its id, or by none.
  if (record) operation.setId(record[idField] ?? key)
  return record ?? null
}

async function relatedOptions(operation: RootOperation, via: Relationship, where?: Where): Promise<ReadOptions> {
  const { link, joins, junction, owner, target: { model: { idField } } } = via
  const parent = await operation.parent!.loadEntity()
  if (link.kind === 'belongsTo') {
    return { where, keyIn: { field: idField, keys: distinctKeys(parent ? [parent] : [], link.foreignKey) } }
  }
  const ofParent = { field: link.foreignKey, keys: parent ? [parent[owner.model.idField] ?? operation.parent!.id] : [] }
  if (link.kind !== 'belongsToMany') return { where, keyIn: ofParent }

  const listing = await authorizeList(operation.request, junction!)
  if (joins) {
    const some = allOf(fieldIn(ofParent.field, ofParent.keys), listing.scope, listing.operation.query.where)!
    return { where: allOf(where, { relation: joins.targetToJunction, some }) }
  }
  const links = await junction!.source.all(listing.operation, { where: listing.scope, keyIn: ofParent })
  return { where, keyIn: { field: idField, keys: distinctKeys(links, link.targetKey) } }
}

/** Loads the records of one include, for all owners at once. */
import type { IncludeQuery } from '../../protocol/query.js'
import { authorizeIncludeQuery } from '../access/query.js'
import { authorizeList, authorizeRelatedFilter, authorizeRelatedGet } from '../access/related.js'
import type { AuthorizedRead, LoadedRecord } from '../access/related.js'
import type { Relationship } from '../app/resource.js'
import type { Operation, RequestContext } from '../context/operation.js'
import { addToGroup, type DataRecord, distinctKeys, groupBy } from '../values/records.js'
import { allOf } from '../values/where.js'

export interface Related {
  /** The `get` or `list` on the target that the records were read with. */
  operation: Operation
  /** The related records of each owner, in the owners' order. A record that several owners share is one object. */
  groups: DataRecord[][]
}

interface Loading {
  /** Loading may stop once there are more records than this in all. */
  limit?: number
  options?: IncludeQuery
}

export async function loadRelated(
  request: RequestContext,
  relationship: Relationship,
  owners: DataRecord[],
  { limit, options }: Loading,
): Promise<Related> {
  if (!relationship.many) return loadToOne(request, relationship, owners, limit)
  const { owner, target, junction, joins } = relationship
  const read = await authorizeList(request, target, options && await authorizeIncludeQuery(request, target, options))
  const { operation } = read
  if (!request.trusted && operation.query.sort.length === 0) operation.query.sort = target.defaultSort
  const each = options?.limit
  if (each && target.source.firstOfEach && owner.source.firstOfEach && (!junction || joins)) {
    return { operation, groups: await loadFirstOfEach(read, relationship, owners, each, limit) }
  }
  const groups = await loadToMany(read, relationship, owners, limit, each)
  if (!each) return { operation, groups }
  // If loading stopped early, some owners may lack their first records.
  if (new Set(groups.flat()).size > (limit ?? Infinity)) throw target.engine.tooManyIncludedError()
  return { operation, groups: groups.map(group => group.slice(0, each)) }
}

async function loadFirstOfEach(
  { operation, scope }: AuthorizedRead,
  { name, owner, target, junction }: Relationship,
  owners: DataRecord[],
  each: number,
  limit?: number,
): Promise<DataRecord[][]> {
  const { id, idField } = owner.model
  const links = junction && await authorizeRelatedFilter(operation.request, { resource: junction.model.id, operation: 'list' })
  const perOwner = { owner: id, relationship: name, ids: distinctKeys(owners, idField), limit: each, junction: links }
  const keyOf = owner.keyForm(idField)
  const [byOwnerId, shared] = [new Map<string, DataRecord[]>(), new Map<string, DataRecord>()]
  function share(record: DataRecord): DataRecord {
    const key = String(record[target.model.idField])
    return shared.get(key) ?? shared.set(key, record).get(key)!
  }
  for (const { ownerId, record } of await target.source.firstOfEach!(operation, perOwner, { where: scope }, limit)) {
    addToGroup(byOwnerId, keyOf(ownerId), junction ? share(record) : record)
  }
  return owners.map(record => byOwnerId.get(keyOf(record[idField])) ?? [])
}

async function loadToOne(
  request: RequestContext,
  { link, owner, target }: Relationship,
  owners: DataRecord[],
  limit?: number,
): Promise<Related> {
  const ownerKey = link.kind === 'belongsTo' ? link.foreignKey : owner.model.idField
  const keys = distinctKeys(owners, ownerKey)
  const keyOf = link.kind === 'belongsTo' ? String : target.keyForm(link.foreignKey)
  let byOwnerKey = new Map<string, DataRecord>()

  async function load({ operation, scope }: AuthorizedRead): Promise<LoadedRecord[]> {
    if (link.kind === 'belongsTo') {
      byOwnerKey = await target.source.getMany(operation, keys, { where: scope })
    } else {
      const options = { where: scope, keyIn: { field: link.foreignKey, keys } }
      const records = await target.source.all(operation.forOperation('list'), options, limit)
      for (const [key, [first]] of groupBy(records, link.foreignKey, keyOf)) byOwnerKey.set(key, first!)
    }
    return [...byOwnerKey.values()].map(record => ({ id: record[target.model.idField], record }))
  }

  const { operation } = await authorizeRelatedGet(request, target, { purpose: 'include', load })
  const groups = owners.map((record) => {
    const related = record[ownerKey] == null ? undefined : byOwnerKey.get(keyOf(record[ownerKey]))
    return related ? [related] : []
  })
  return { operation, groups }
}

async function loadToMany(
  { operation, scope }: AuthorizedRead,
  { link, owner, target, junction, joins }: Relationship,
  owners: DataRecord[],
  limit?: number,
  perKey?: number,
): Promise<DataRecord[][]> {
  const { source, model: { idField } } = target
  const ofOwners = { field: link.foreignKey, keys: distinctKeys(owners, owner.model.idField) }
  const ownerKeyOf = (junction ?? target).keyForm(link.foreignKey)
  const perOwner = (byOwnerId: Map<string, DataRecord[]>): DataRecord[][] =>
    owners.map(record => byOwnerId.get(ownerKeyOf(record[owner.model.idField])) ?? [])
  if (link.kind !== 'belongsToMany') {
    const children = await source.all(operation, { where: scope, keyIn: ofOwners, perKey }, limit)
    return perOwner(groupBy(children, link.foreignKey, ownerKeyOf))
  }

  const listing = await authorizeList(operation.request, junction!)
  // Each link to a visible record is one record in the answer, so only those count against the limit.
  const visible = allOf(scope, operation.query.where)
  const toVisible = visible && joins ? { relation: joins.junctionToTarget, some: visible } : undefined
  const linkLimit = visible && !joins ? undefined : limit
  const linkOptions = { where: allOf(listing.scope, toVisible), keyIn: ofOwners }
  const links = await junction!.source.all(listing.operation, linkOptions, linkLimit)
  if (links.length > (linkLimit ?? Infinity)) throw target.engine.tooManyIncludedError()
  const keys = distinctKeys(links, link.targetKey)
  const byId = source.capabilities.prefersGetMany && !operation.query.where && operation.query.sort.length === 0
  const records = byId
    ? (await source.getMany(operation, keys, { where: scope })).values()
    : await source.all(operation, { where: scope, keyIn: { field: idField, keys } }, limit)

  const targetKeyOf = target.keyForm(idField)
  const linksByTarget = groupBy(links, link.targetKey, targetKeyOf)
  const byOwnerId = new Map<string, DataRecord[]>()
  for (const record of records) {
    const ownerIds = distinctKeys(linksByTarget.get(targetKeyOf(record[idField])) ?? [], link.foreignKey)
    for (const ownerId of ownerIds) addToGroup(byOwnerId, ownerKeyOf(ownerId), record)
  }
  return perOwner(byOwnerId)
}

/** Loads the records of one include, for all owners at once. */
import { authorizeList, authorizeRelatedGet } from '../access/related.js'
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

/** May stop loading once there are more than `limit` records. */
export function loadRelated(
  request: RequestContext,
  relationship: Relationship,
  owners: DataRecord[],
  limit?: number,
): Promise<Related> {
  return (relationship.many ? loadToMany : loadToOne)(request, relationship, owners, limit)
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
  request: RequestContext,
  { link, owner, target, junction, joins }: Relationship,
  owners: DataRecord[],
  limit?: number,
): Promise<Related> {
  const { operation, scope } = await authorizeList(request, target)
  const { source, model: { idField } } = target
  if (!request.trusted && operation.query.sort.length === 0) operation.query.sort = target.defaultSort
  const ofOwners = { field: link.foreignKey, keys: distinctKeys(owners, owner.model.idField) }
  const ownerKeyOf = (junction ?? target).keyForm(link.foreignKey)
  const perOwner = (byOwnerId: Map<string, DataRecord[]>): Related => ({
    operation,
    groups: owners.map(record => byOwnerId.get(ownerKeyOf(record[owner.model.idField])) ?? []),
  })
  if (link.kind !== 'belongsToMany') {
    const children = await source.all(operation, { where: scope, keyIn: ofOwners }, limit)
    return perOwner(groupBy(children, link.foreignKey, ownerKeyOf))
  }

  const listing = await authorizeList(request, junction!)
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

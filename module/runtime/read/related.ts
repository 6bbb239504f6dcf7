import { admit, approve, hasFunction, reachableRows, ruleOf } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import { enterList } from '../pipeline/doors.js'
import { hasHook, runHooks } from '../pipeline/hooks.js'
import type { Visit } from '../pipeline/visit.js'
import { copyOf, groupedBy, keysIn } from '../records.js'
import type { Row } from '../records.js'
import type { Relationship } from '../setup/resource.js'

export interface Related {
  /** The operation on the target under which they were read. */
  call: Call
  /** For each owner, in order. A record that several owners share is one object. */
  groups: Row[][]
}

/** Loads what a relationship holds for many owners at once. It may stop once there are more than `limit`. */
export function loadRelated(visit: Visit, relationship: Relationship, owners: Row[], limit?: number): Promise<Related> {
  return (relationship.many ? loadMany : loadOne)(visit, relationship, owners, limit)
}

async function loadOne(
  visit: Visit,
  { link, owner, to }: Relationship,
  owners: Row[],
  limit?: number,
): Promise<Related> {
  const call = new Call(visit, to, 'get')
  admit(call)
  const rows = await reachableRows(call)
  const field = link.kind === 'belongsTo' ? link.foreignKey : owner.model.idField
  const keys = keysIn(owners, field)

  let found: Map<string, Row>
  if (link.kind === 'belongsTo') {
    found = await to.source.getMany(call, keys, { rows })
  } else {
    const records = await to.source.all(call.about('list'), { rows, among: { field: link.foreignKey, keys } }, limit)
    found = new Map([...groupedBy(records, link.foreignKey)].map(([key, [first]]) => [key, first!]))
  }

  if (hasFunction(ruleOf(call)) || hasHook(call, 'beforeRead')) {
    for (const record of found.values()) {
      const reading = Object.assign(call.about('get', record[to.model.idField]), { entity: record })
      await approve(reading)
      await runHooks(reading.with({ entity: copyOf(record) }), 'beforeRead')
    }
  }
  const groupOf = (record: Row): Row[] => {
    const related = record[field] == null ? undefined : found.get(String(record[field]))
    return related ? [related] : []
  }
  return { call, groups: owners.map(groupOf) }
}

async function loadMany(
  visit: Visit,
  { link, owner, to }: Relationship,
  owners: Row[],
  limit?: number,
): Promise<Related> {
  const { call, rows } = await enterList(visit, to)
  if (!visit.trusted) call.query.sort = call.query.sort.length > 0 ? call.query.sort : to.defaultSort
  const ownerId = owner.model.idField
  const related = { field: link.foreignKey, keys: keysIn(owners, ownerId) }
  const perOwner = (groups: Map<string, Row[]>): Related => ({
    call,
    groups: owners.map(record => groups.get(String(record[ownerId])) ?? []),
  })
  if (link.kind !== 'belongsToMany') {
    return perOwner(groupedBy(await to.source.all(call, { rows, among: related }, limit), link.foreignKey))
  }

  const junction = await enterList(visit, visit.app.resources[link.through]!)
  const links = await junction.call.target.source.all(junction.call, { rows: junction.rows, among: related })
  const { idField } = to.model
  const keys = keysIn(links, link.targetKey)
  const records =
    to.stored || !to.definition.provider?.get || call.query.where || call.query.sort.length > 0
      ? await to.source.all(call, { rows, among: { field: idField, keys } }, limit)
      : [...(await to.source.getMany(call, keys, { rows })).values()]

  const linksTo = groupedBy(links, link.targetKey)
  const groups = new Map<string, Row[]>()
  for (const record of records) {
    for (const key of keysIn(linksTo.get(String(record[idField])) ?? [], link.foreignKey).map(String)) {
      if (!groups.get(key)?.push(record)) groups.set(key, [record])
    }
  }
  return perOwner(groups)
}

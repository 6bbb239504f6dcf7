/** A rollup takes into account just the records that an include of its relationship would show the caller. */
import { isHydroError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import type { Rollup } from '../../protocol/model.js'
import type { RollupFilter } from '../../protocol/store.js'
import type { Relationship, Resource } from '../app/resource.js'
import { type RollupUse, type RollupUser, rollupUses } from '../app/rollup-uses.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { allOf } from '../values/where.js'
import { isFieldReadable, unreadableKeyOf } from './fields.js'
import { authorizeRelatedFilter } from './related.js'
import { accessDenied, noteAccessDecision } from './rules.js'
import { parseCondition } from './scope.js'

/** Undefined if the caller would be refused the include,  or the field that is summed. */
export function rollupFilterOf(
  request: RequestContext,
  owner: Resource,
  field: string,
): Promise<RollupFilter | undefined> {
  const key = `${owner.model.id}:${field}`
  let filter = request.rollups.get(key)
  if (!filter) request.rollups.set(key, filter = authorizeRollup(request, owner, field))
  return filter
}

/** The filters of all the rollups that a read uses. Undefined if it uses none. */
export function rollupsFor(
  request: RequestContext,
  resource: number,
  read: RollupUser,
): Promise<RollupFilter[]> | undefined {
  const uses = request.app.hasRollups ? rollupUses(request.app.engine.model, resource, read) : []
  return uses.length > 0 ? filtersOf(request, uses) : undefined
}

/**
 * A client's use of a rollup that they can't read has been refused by now, so only the server's own sort or filter gets
 * here with one. That sort then has no effect. That filter can't be applied, so the request is refused.
 */
async function filtersOf(request: RequestContext, uses: RollupUse[]): Promise<RollupFilter[]> {
  const { resources, engine } = request.app
  const found = new Map<string, RollupFilter>()
  // The loop also visits the uses that it adds.
  for (const { resource, field, filters } of uses) {
    const owner = resources[resource]!
    const filter = await rollupFilterOf(request, owner, field)
    if (!filter && filters) throw accessDenied(new Operation(request, owner, 'list'))
    if (found.has(`${resource}:${field}`)) continue
    found.set(`${resource}:${field}`, filter ?? { resource, field, where: { or: [] } })
    const { target, junction } = relationshipOf(owner, field)
    uses.push(...rollupUses(engine.model, target.model.id, { where: filter?.where }))
    if (junction) uses.push(...rollupUses(engine.model, junction.model.id, { where: filter?.junction }))
  }
  return [...found.values()]
}

async function authorizeRollup(
  request: RequestContext,
  owner: Resource,
  field: string,
): Promise<RollupFilter | undefined> {
  const relationship = relationshipOf(owner, field)
  const { target, junction, many } = relationship
  const path = (owner.model.computed[field] as Rollup).field
  const summed = path && (target.model.fieldNames.includes(path) ? path : path.split('.')[0]!)
  if (await unreadableKeyOf(request, relationship)) return undefined
  if (summed && !await isFieldReadable(request, target, summed)) return undefined
  let visible: Where | undefined, links: Where | undefined
  try {
    visible = await authorizeRelatedFilter(request, { resource: target.model.id, operation: many ? 'list' : 'get' })
    links = junction && await authorizeRelatedFilter(request, { resource: junction.model.id, operation: 'list' })
  } catch (error) {
    if (isHydroError(error) && error.status < 500) return undefined
    throw error
  }
  const where = allOf(visible, await ownCondition(request, owner, field))
  return { resource: owner.model.id, field, where, junction: links }
}

async function ownCondition(request: RequestContext, owner: Resource, field: string): Promise<Where | undefined> {
  const computed = owner.definition.computed![field]!
  const written = 'where' in computed ? computed.where : undefined
  if (written === undefined) return undefined
  const operation = new Operation(request, owner, 'list')
  if (typeof written === 'function') noteAccessDecision(operation)
  const condition = typeof written === 'function' ? await written(operation.ctx) : written
  return parseCondition(relationshipOf(owner, field).target, condition, `The "where" of "${field}" on the records`)
}

function relationshipOf({ model, relationships }: Resource, field: string): Relationship {
  return relationships.get((model.computed[field] as Rollup).relationship)!
}

/** Finds the rollups (the computed fields over a relationship) that a read names. */
import type { SortKey, Where } from '../../protocol/filter.js'
import type { Model } from '../../protocol/model.js'
import type { PerOwner } from '../../protocol/store.js'

export interface RollupUser {
  where?: Where
  /** What is sorted, grouped or summed by. */
  sort?: Pick<SortKey, 'field' | 'within'>[]
  computed?: string[]
  perOwner?: PerOwner
}

export interface RollupUse {
  resource: number
  field: string
  /** It decides which records match, and not only their order. */
  filters: boolean
}

export function rollupUses({ resources }: Model, root: number, read: RollupUser): RollupUse[] {
  const uses: RollupUse[] = []

  function addField(resource: number, field: string, filters: boolean): void {
    if (resources[resource]!.computed[field]?.kind === 'rollup') uses.push({ resource, field, filters })
  }

  function addFilter(resource: number | undefined, where: Where | undefined): void {
    if (!where || resource === undefined) return
    if ('field' in where) addField(resource, where.field, true)
    else if ('not' in where) addFilter(resource, where.not)
    else if ('relation' in where) addFilter(resources[resource]!.relationships[where.relation]?.target, where.some)
    else for (const part of 'and' in where ? where.and : where.or) addFilter(resource, part)
  }

  function addPath(resource: number, [name = '', ...rest]: string[], within: Where[]): void {
    const target = resources[resource]!.relationships[name]?.target
    if (target === undefined) return addField(resource, name, false)
    addFilter(target, within[0])
    addPath(target, rest, within.slice(1))
  }

  const { where, sort = [], computed = [], perOwner } = read
  addFilter(root, where)
  for (const { field, within = [] } of sort) addPath(root, field.split('.'), within)
  for (const field of computed) addField(root, field, false)
  const link = perOwner && resources[perOwner.owner]!.relationships[perOwner.relationship]!.link
  if (link?.kind === 'belongsToMany') addFilter(link.through, perOwner!.junction)
  return uses
}

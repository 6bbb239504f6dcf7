/**
 * Refuses, before the write, a record that is certain to end up outside the caller's scope. The check after the write
 * would roll it back too, but by then a 409 could have revealed another tenant's unique value, and hooks would have
 * run.
 * What is uncertain is left to that check: an `after` hook may still set a missing owner, or add a membership.
 */
import type { Where } from '../../protocol/filter.js'
import { scopeOf } from '../access/scope.js'
import type { Resource } from '../app/resource.js'
import { Operation } from '../context/operation.js'
import { outOfScope } from './scope.js'
import type { Step } from './step.js'

/** For each step: whether its record will meet a condition, or undefined if that isn't known yet. */
type Verdicts = (boolean | undefined)[]

/** The steps are creates, or updates, of one resource. `isNew` tells the records that this write has created. */
export async function checkNotLeavingScope(
  steps: Step[],
  isNew: (resource: Resource, id: unknown) => boolean,
): Promise<void> {
  const { operation } = steps[0]!
  const { request, resource } = operation

  async function judge(where: Where): Promise<Verdicts> {
    if ('field' in where) return steps.map(step => compare(where, valueOf(step, where.field)))
    if ('not' in where) return (await judge(where.not)).map(verdict => verdict === undefined ? verdict : !verdict)
    if ('relation' in where) return judgeParents(where.relation, where.some)
    const parts: Verdicts[] = []
    for (const part of 'and' in where ? where.and : where.or) parts.push(await judge(part))
    const decisive = 'or' in where
    return steps.map((_, index) => {
      const verdicts = parts.map(part => part[index])
      return verdicts.includes(decisive) ? decisive : verdicts.includes(undefined) ? undefined : !decisive
    })
  }

  async function judgeParents(name: string, where: Where): Promise<Verdicts> {
    const { link, target } = resource.relationships.get(name) ?? {}
    if (link?.kind !== 'belongsTo' || !isIndependentOf(resource, target!, where)) return []
    const ids = steps.map(({ operation: { input } }) => input![link.foreignKey]).map(
      id => id == null || isNew(target!, id) ? undefined : id,
    )
    const keys = [...new Set(ids)].filter(id => id !== undefined)
    const reading = new Operation(request, target!, 'get')
    const matching = await target!.source.getMany(reading, keys, { where, fields: [] })
    // A key that the database takes for equal may be spelt differently, so only finding nothing at all is certain.
    const found = new Set([...matching.keys()].map(loosely))
    return ids.map(id => id === undefined ? undefined : found.has(loosely(id)))
  }

  const scope = await scopeOf(operation)
  if (scope && (await judge(scope)).includes(false)) throw outOfScope(operation)
}

function valueOf({ operation: { input, entity } }: Step, field: string): unknown {
  return input![field] === undefined ? entity?.[field] : input![field]
}

function compare({ op, value: operand }: Extract<Where, { field: string }>, value: unknown): boolean | undefined {
  if ((op !== 'eq' && op !== 'in') || !['string', 'number', 'boolean'].includes(typeof value)) return undefined
  const operands = [operand].flat()
  if (operands.includes(value)) return true
  return operands.some(other => loosely(other) === loosely(value)) ? undefined : false
}

/** A column that hydro didn't make may ignore case or padding, or compare text as a number or as a time. */
function loosely(value: unknown): string {
  const text = String(value).trim().toLowerCase()
  if (/^\d{4}-\d\d-\d\d(?:$|[t ])/.test(text)) return 'a time'
  return text === '' || Number.isNaN(Number(text)) ? text : String(Number(text))
}

/** Whether writing a record of `written` can't change which records of `resource` meet the condition. */
function isIndependentOf(written: Resource, resource: Resource, where: Where): boolean {
  if (resource === written) return false
  if ('field' in where) return true
  if ('not' in where) return isIndependentOf(written, resource, where.not)
  if (!('relation' in where)) {
    return ('and' in where ? where.and : where.or).every(part => isIndependentOf(written, resource, part))
  }
  const relationship = resource.relationships.get(where.relation)
  return relationship?.link.kind === 'belongsTo' && isIndependentOf(written, relationship.target, where.some)
}

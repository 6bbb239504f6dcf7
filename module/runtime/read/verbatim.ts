/** Where no function of the app's would see the records of a page, the database's own JSON is the answer. */
import { after, type MaybePromise } from '../../core/maybe.js'
import type { Include, Shape } from '../../engine/protocol/query.js'
import { hasFunction, isAdmitted, ruleOf } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { Call } from '../pipeline/call.js'
import { hasHook } from '../pipeline/hooks.js'
import type { Bounds } from '../sources/source.js'
import type { StoreSource } from '../sources/store.js'
import { fieldAccess } from './conceal.js'

/** A page whose records are JSON text already. */
export class Verbatim {
  constructor(
    readonly json: string,
    readonly length: number,
    readonly total?: number,
    readonly hasMore?: boolean,
    readonly nextCursor?: string,
  ) {}
}

/** Gives nothing if the records must be read one by one. */
export function verbatimPage(call: Addressed, bounds: Bounds): MaybePromise<Verbatim | undefined> {
  const { target, visit, plan, course, sender } = call
  if (!target.stored || !sender.takesJson || visit.watched || course.action || plan.cursor !== undefined) {
    return undefined
  }
  const shape = hasHook(call, 'afterList') ? undefined : sendable(call, call.shape ?? {})
  const { offset, itemsPerPage } = call.query.pagination
  if (!shape || itemsPerPage * includesIn(shape) > visit.app.settings.limits.includedRecords) return undefined

  return after(
    (target.source as StoreSource).jsonPage(call, bounds, shape),
    page => page && new Verbatim(page.json, page.length, page.total, offset + page.length < page.total),
  )
}

/** The shape less what the caller may not read, unless a function has a say in that at any level. */
function sendable(call: Call, { fields, except = [], include = [] }: Shape): Shape | undefined {
  if (!call.target.stored || call.target.mayEmbed || hasHook(call, 'afterRead')) return undefined
  const { barred, undecided } = fieldAccess(call)
  if (undecided.length > 0) return undefined

  const includes: Include[] = []
  for (const { relationship, shape } of include) {
    const related = new Call(call.visit, call.target.relationships.get(relationship)!.to, 'get')
    const inner = isOpen(related) && sendable(related, shape)
    if (!inner) return undefined
    includes.push({ relationship, shape: inner })
  }
  return { fields, except: [...except, ...barred], include: includes }
}

/** The caller may get every record of an included resource, with no questions asked about any one. */
function isOpen(call: Call): boolean {
  const { auth, defaults } = call.target.definition
  const rule = ruleOf(call)
  return (
    !hasFunction(rule) && !auth?.scope && !defaults?.get && !hasHook(call, 'beforeRead') && isAdmitted(call, rule)
  )
}

function includesIn({ include = [] }: Shape): number {
  return include.reduce((count, { shape }) => count + 1 + includesIn(shape), 0)
}

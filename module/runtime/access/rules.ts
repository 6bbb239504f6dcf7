/** Every access check. Whatever reads or writes records for a caller goes through these. */
import type { HydroError } from '../../api/errors.js'
import type { Filter } from '../../api/filter.js'
import { errorFrom, open } from '../../engine/answer.js'
import { native } from '../../engine/native.js'
import type { Where } from '../../protocol/filter.js'
import type { Rule } from '../../protocol/model.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { allOf, serverFilter } from '../filters.js'
import { isPlainObject } from '../records.js'
import type { Call } from './call.js'
import type { Visit } from './visit.js'

const PUBLIC: Rule = { kind: 'public' }

/** An operation that the engine gave no rule is denied. */
export function ruleOf({ visit, target, operation }: Call): Rule {
  return visit.trusted ? PUBLIC : target.model.rules[operation] ?? { kind: 'deny' }
}

export function hasFunction(rule: Rule): boolean {
  return rule.kind === 'require' && rule.function !== null
}

/** Checks all of a rule but its function: that the caller is signed in, and has the roles and permissions. */
export function admit(call: Call, rule = ruleOf(call)): void {
  if (rule.kind !== 'public') open(admission(call.visit, rule))
}

export function isAdmitted({ visit }: Call, rule: Rule): boolean {
  return rule.kind === 'public' || 'ok' in JSON.parse(admission(visit, rule))
}

/** Checks the rule's function, which sees the call's input and entity. */
export async function approve(call: Call, rule = ruleOf(call)): Promise<void> {
  if (!await isApproved(call, rule)) throw refusal(call.visit)
}

export async function isApproved(call: Call, rule: Rule): Promise<boolean> {
  return (
    rule.kind !== 'require'
    || rule.function === null
    || await call.visit.app.functions[rule.function]!(call) === true
  )
}

export async function isAllowed(call: Call, rule = ruleOf(call)): Promise<boolean> {
  return isAdmitted(call, rule) && isApproved(call, rule)
}

/**
 * Runs a check on no record in particular, as a filter needs. It gives false if the check looks for one:
 * a rule that decides record by record can't speak for all of them.
 */
export async function forAnyRecord(call: Call, check: (call: Call) => Promise<boolean>): Promise<boolean> {
  const looked = new Error('This rule is asked about a filter, so there is no record to look at.')
  let blind = true
  const look = (): never => {
    blind = false
    throw looked
  }
  const params = Object.defineProperty({}, 'id', { get: look })
  const members = { entity: { get: look }, loadEntity: { value: look }, params: { value: params } }
  try {
    return await check(Object.create(call, members) as Call) && blind
  } catch (error) {
    if (error === looked) return false
    throw error
  }
}

export function refusal(visit: Visit): HydroError {
  return errorFrom(native().refusal(visit.signedIn))
}

/** The rows that `auth.scope` gives the caller. */
export function scopeOf(call: Call): MaybePromise<Where | undefined> {
  const { visit, target, operation } = call
  const scope = target.definition.auth?.scope
  if (!scope || visit.trusted) return undefined

  const key = `${target.model.id}:${operation}`
  const scopes = visit.scopes ??= new Map()
  if (!scopes.has(key)) {
    scopes.set(key, Promise.resolve(scope(call)).then(answer => readScope(call, answer)))
  }
  return scopes.get(key) as Promise<Where | undefined>
}

/** The rows of a resource that is reached through another: its scope, and the operation's default filter. */
export async function reachableRows(call: Call): Promise<Where | undefined> {
  const { visit, target, operation } = call
  const filter = visit.trusted ? undefined : target.definition.defaults?.[operation]?.filter
  return allOf(await scopeOf(call), filter && serverFilter(target, filter, 'The default filter'))
}

function readScope({ target }: Call, answer: Filter | boolean): Where | undefined {
  if (typeof answer === 'boolean') return answer ? undefined : { or: [] }
  if (isPlainObject(answer)) return serverFilter(target, answer, 'The scope')
  throw new Error(`The scope of ${target.model.name} must give a filter, true or false, and it gave ${typeof answer}.`)
}

function admission({ auth, signedIn }: Visit, rule: Rule): string {
  const names = (list: unknown): unknown[] => [list].flat().filter(name => typeof name === 'string')
  const caller = signedIn ? { roles: names(auth!.roles), permissions: names(auth!.permissions) } : null
  return native().admit(JSON.stringify(rule), JSON.stringify(caller))
}

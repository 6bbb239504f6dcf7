/**
 * Access rules. A rule has two parts, which are checked at different times:
 *
 * - its roles: whether the caller is signed in and has the roles and permissions. The engine checks these first.
 * - its policy: the app's function. It runs once the record is loaded and the input is valid, so that it can see both.
 */
import * as engine from '../../engine/index.js'
import type { Rule } from '../../protocol/model.js'
import type { Operation } from '../context/operation.js'

const PUBLIC: Rule = { kind: 'public' }
const DENY: Rule = { kind: 'deny' }

/** The rule of the operation itself. An operation that has none is denied. */
export function ruleOf({ request, resource, name }: Operation): Rule {
  return request.trusted ? PUBLIC : resource.model.rules[name] ?? DENY
}

/** Throws a 401 or a 403 unless the caller has the rule's roles. */
export function checkRoles(operation: Operation, rule = ruleOf(operation)): void {
  if (!hasRoleCheck(rule) || operation.request.ignoresRules) return
  const { signedIn, auth } = operation.request
  engine.checkRoles(rule, signedIn ? auth : null)
}

export function hasRoles(operation: Operation, rule = ruleOf(operation)): boolean {
  if (!hasRoleCheck(rule) || operation.request.ignoresRules) return true
  const { signedIn, auth } = operation.request
  return engine.hasRoles(rule, signedIn ? auth : null)
}

/** False for a public rule, and for one that is only a function. */
function hasRoleCheck(rule: Rule): boolean {
  if (rule.kind !== 'require') return rule.kind === 'deny'
  return !rule.allowAnonymous || rule.roles.length + rule.permissions.length > 0
}

/**
 * Call this when a policy or a scope runs. With an auth provider they learn of the caller from `ctx`, which notes that.
 * Without one they must learn of the caller in a way that hydro can't see, such as `useEvent()`.
 */
export function noteAccessDecision({ request }: Operation): void {
  if (request.app.settings.identity.kind === 'none') request.dependsOnCaller = true
}

export function hasPolicy(rule: Rule): boolean {
  return rule.kind === 'require' && rule.function !== null
}

/** Throws a 401 or a 403 unless the rule's policy returns true. */
export async function checkPolicy(operation: Operation, rule = ruleOf(operation)): Promise<void> {
  if (!await passesPolicy(operation, rule)) throw accessDenied(operation)
}

/** A rule with no policy passes. */
export async function passesPolicy(operation: Operation, rule = ruleOf(operation)): Promise<boolean> {
  if (rule.kind !== 'require' || rule.function === null || operation.request.ignoresRules) return true
  noteAccessDecision(operation)
  operation = asPolicySeesIt(operation)
  return await operation.request.app.functions[rule.function]!(operation.ctx) === true
}

/** A policy that `restore` inherits was written for `delete`, and may allow any other operation. */
function asPolicySeesIt(operation: Operation): Operation {
  const { resource, name } = operation
  const inherits = resource.restores(name) && !resource.definition.auth?.operations?.restore
  return inherits ? operation.forEntity('delete', operation.entity, operation.id) : operation
}

/** Checks both the roles and the policy. */
export async function passesRule(operation: Operation, rule = ruleOf(operation)): Promise<boolean> {
  return hasRoles(operation, rule) && passesPolicy(operation, rule)
}

/**
 * Asks a policy about all records at once, as a filter or a sort needs. A policy that looks at the record (through
 * `ctx.entity`, `ctx.loadEntity` or `ctx.params.id`) decides record by record, and so doesn't pass.
 */
export async function passesPolicyForAllRecords(operation: Operation, rule = ruleOf(operation)): Promise<boolean> {
  if (!hasPolicy(rule)) return true
  operation = asPolicySeesIt(operation)
  const noRecord = new Error('This rule is asked about a filter, so there is no record to look at.')
  // The policy may catch the error, so the attempt is recorded as well.
  let lookedAtRecord = false
  const trap = (): never => {
    lookedAtRecord = true
    throw noRecord
  }
  const probe = operation.with({ params: Object.defineProperty({} as { id: string }, 'id', { get: trap }) })
  Object.defineProperties(probe.ctx, { entity: { get: trap }, loadEntity: { value: trap } })
  try {
    return await passesPolicy(probe, rule) && !lookedAtRecord
  } catch (error) {
    if (error === noRecord) return false
    throw error
  }
}

/** A 401 for a caller who isn't signed in, and otherwise a 403. */
export function accessDenied({ request }: Operation): Error {
  return engine.accessDeniedError(request.signedIn)
}

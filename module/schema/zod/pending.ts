// Runs Zod on the values that the engine left pending, in place, and gathers its issues as Zod's own containers do.
import type { Pending } from '../../protocol/validate.js'
import { after, all, type MaybePromise } from '../../utils/maybe.js'
import type { Fields, FinishOptions } from '../types.js'
import { bounded } from './bounded.js'
import { takingJsonForms } from './json-forms.js'
import { type Context, derive, type Payload, type RawIssue, withParse, type Zod } from './def.js'

interface RunOptions {
  context: Context
  /** Parts of the value are unchecked, so no refinement may see it. */
  truncated?: boolean
  large?: boolean
}

/** `top` is given for the record itself: a PATCH puts off its refinements, and a create shows them what is known. */
type FinishValidation =
  (pending: Pending, value: unknown, options: RunOptions, top?: FinishOptions) => MaybePromise<Payload>

/** The copies that a schema needs are made on first use, to keep start-up short. */
export function runnable(schema: Zod, large?: boolean): Zod {
  return large ? bounded(takingJsonForms(schema)) : takingJsonForms(schema)
}

export function pendingValidator(schemas: Zod[]): FinishValidation {
  const refinements: (Zod | undefined)[] = []
  const narrowed: (Map<string | undefined, Zod> | undefined)[] = []

  /** The object with one field or none. What Zod makes of a missing or unknown key differs between its versions. */
  function narrow(rule: number, key?: string): Zod {
    const byKey = narrowed[rule] ??= new Map<string | undefined, Zod>()
    let schema = byKey.get(key)
    if (!schema) {
      const shape = key === undefined ? {} : { [key]: schemas[rule]!._zod.def.shape![key]! }
      byKey.set(key, schema = takingJsonForms(derive(schemas[rule]!, { shape, checks: [] })))
    }
    return schema
  }

  function member(pending: Pending, parent: Fields, options: RunOptions): MaybePromise<RawIssue[]> {
    const { rule, work } = pending
    const at = pending.at as string
    if (work === 'absent') {
      // Without a prototype, or a field named `constructor` would never be absent.
      const payload = { value: Object.create(null), issues: [] }
      return after(narrow(rule, at)._zod.run(payload, options.context), (result) => {
        if (Object.hasOwn(result.value as Fields, at)) parent[at] = (result.value as Fields)[at]
        else delete parent[at]
        return result.issues
      })
    }
    if (typeof work === 'object' && 'unknown' in work) {
      const value = Object.fromEntries(work.unknown.map(key => [key, null]))
      return after(narrow(rule)._zod.run({ value, issues: [] }, options.context), result => result.issues)
    }
    return after(finishValidation(pending, parent[at], options), ({ value, issues }) => {
      parent[at] = value
      for (const issue of issues) issue.path = issue.path ? [at, ...issue.path] : [at]
      return issues
    })
  }

  function refine(rule: number, payload: Payload, { context }: RunOptions, known?: Fields): MaybePromise<Payload> {
    const { run } = (refinements[rule] ??= withParse(schemas[rule]!, unparsed => unparsed))._zod
    if (!known) return run(payload, context)
    Object.assign(payload.value as Fields, known)
    return after(run(payload, context), (result) => {
      for (const key in known) delete (result.value as Fields)[key]
      return result
    })
  }

  const finishValidation: FinishValidation = ({ rule, work }, value, options, top) => {
    const schema = schemas[rule]!
    if (typeof work === 'string' || !('members' in work)) {
      return runnable(schema, options.large)._zod.run({ value, issues: [] }, options.context)
    }
    return after(all(work.members.map(pending => member(pending, value as Fields, options))), (found) => {
      const payload: Payload = { value, issues: [] }
      for (const issues of found) for (const issue of issues) payload.issues.push(issue)
      const refined = schema._zod.def.checks?.length && !options.truncated && !top?.partial
      return refined ? refine(rule, payload, options, top?.known) : payload
    })
  }
  return finishValidation
}

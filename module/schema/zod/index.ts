import { after, type MaybePromise } from '../../utils/maybe.js'
import { MAX_VIOLATIONS, outcomeOf } from '../outcome.js'
import { recordChecks, type Validate } from '../record.js'
import type { CompiledSchema, Outcome } from '../types.js'
import { type Classified, classify } from './classify.js'
import { checksOf, type Context, type Def, derive, partsOf, type Payload, type RawIssue, type Zod } from './def.js'
import { describe, type View } from './describe.js'
import { layoutOf } from './layout.js'
import { runnable, pendingValidator } from './pending.js'

/** With `zodAlone`, the engine checks nothing of the value. */
export function compileZod(root: Zod, zodAlone: boolean): CompiledSchema {
  const { rules, schemas, delegated }: Classified = zodAlone
    ? { rules: ['library'], schemas: [root], delegated: [{ field: '', reason: 'a newer Zod' }] }
    : classify(root)
  const description = { rules, input: describe(root, view, 'input'), output: describe(root, view, 'output') }
  const finishValidation = pendingValidator(schemas)
  let wording: Zod | undefined
  let mode: Context | undefined
  // Zod keeps the state of one parse on its context.
  const context = (): Context => ({ async: (mode ??= { async: asyncMode([...partsOf(root)]) }).async })

  /** Only a parse by the user's own Zod can reach its locale and error map, so the issues pass through one. */
  function conclude({ value, issues }: Payload): MaybePromise<Outcome> {
    if (!issues.length) return { value, violations: [] }
    if (!wording) {
      wording = derive(root)
      wording._zod.run = payload => ({ value: undefined, issues: payload.value as RawIssue[] })
    }
    return after(wording['~standard'].validate(issues.slice(0, MAX_VIOLATIONS)), outcomeOf)
  }

  const validator = (large: boolean) => (schema: Zod): Validate => value =>
    after(runnable(schema, large)._zod.run({ value, issues: [] }, context()), conclude)
  const parse = validator(false)(root)
  const record = recordChecks(parse, description.output, layoutOf(root, validator(false)))
  const largeRecord = recordChecks(validator(true)(root), description.output, layoutOf(root, validator(true)))

  return {
    description,
    delegated,
    hasBigInts: delegated.length > 0 && [...partsOf(root)].some(({ _zod }) => _zod.def.type === 'bigint'),
    parse,
    parserOf: record.parserOf,
    checkMerged: largeRecord.checkMerged,
    finish({ value, pending, truncated, large }, options) {
      if (!pending) return { value, violations: [] }
      if (pending.work === 'whole') return (large ? largeRecord : record).finish(value, options)
      return after(finishValidation(pending, value, { context: context(), truncated, large }, options), (payload) => {
        if (truncated && !payload.issues.length) throw new Error('Zod accepts values that the engine found invalid')
        return conclude(payload)
      })
    },
  }
}

/**
 * Told `false`, Zod takes its fast path and throws at a promise. Told nothing, it gives a promise only where it meets
 * one, except that a transform of `zod/mini` needs `true`. So no user function is ever run twice.
 */
function asyncMode(parts: Zod[]): Context['async'] {
  if (parts.some(({ _zod }) => _zod.def.type === 'transform' && !_zod.traits.has('ZodTransform'))) return true
  const mayWait = (def: Def): boolean => ['pipe', 'transform', 'promise'].includes(def.type)
    || checksOf(def).some(({ check }) => !/_|overwrite/.test(check))
  return parts.some(({ _zod }) => mayWait(_zod.def)) ? undefined : false
}

const view: View<Zod> = (schema) => {
  const { def, innerType } = schema._zod
  const registry = (globalThis as { __zod_globalRegistry?: Map<Zod, object> }).__zod_globalRegistry
  return {
    def: def.type === 'lazy' ? { type: 'lazy', innerType } : def,
    meta: registry ? registry.get(schema) : (schema as { meta?: () => object | undefined }).meta?.(),
  }
}

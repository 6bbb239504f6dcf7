import { MAX_VIOLATIONS, outcomeOf, then } from '../outcome.js'
import { recordChecks, type Validate } from '../record.js'
import type { CompiledSchema, MaybePromise, Outcome } from '../types.js'
import { bounded } from './bounded.js'
import { classify } from './classify.js'
import { partsOf, takingIsoDates } from './dates.js'
import { checksOf, type Context, type Def, derive, type Payload, type RawIssue, type Zod } from './def.js'
import { describe, type View } from './describe.js'
import { layoutOf } from './layout.js'
import { settler } from './settle.js'

export function compileZod(original: Zod): CompiledSchema {
  const parts = partsOf(original)
  const root = takingIsoDates(original, parts)
  const { rules, schemas, delegated } = classify(root)
  const description = { rules, input: describe(original, view, 'input'), output: describe(original, view, 'output') }
  const async = asyncMode([...parts])
  const settle = settler(schemas)
  let wording: Zod | undefined

  /** Only a parse by the user's own Zod can reach its locale and error map, so the issues pass through one. */
  function conclude({ value, issues }: Payload): MaybePromise<Outcome> {
    if (!issues.length) return { value, violations: [] }
    if (!wording) {
      wording = derive(root)
      wording._zod.run = payload => ({ value: undefined, issues: payload.value as RawIssue[] })
    }
    return then(wording['~standard'].validate(issues.slice(0, MAX_VIOLATIONS)), outcomeOf)
  }

  const validator = (schema: Zod): Validate => value =>
    then(schema._zod.run({ value, issues: [] }, { async }), conclude)
  const wary = (schema: Zod): Validate => value => validator(bounded(schema))(value)
  const record = recordChecks(validator(root), description.output, layoutOf(root, validator))
  const largeRecord = recordChecks(wary(root), description.output, layoutOf(root, wary))

  return {
    description,
    delegated,
    parse: validator(root),
    checkMerged: largeRecord.checkMerged,
    finish({ value, pending, truncated, large }, options) {
      if (!pending) return { value, violations: [] }
      if (pending.work === 'whole') return (large ? largeRecord : record).finish(value, options)
      return then(settle(pending, value, { context: { async }, truncated, large }, options), (payload) => {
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
    meta: registry?.get(schema) ?? (schema as { meta?: () => object | undefined }).meta?.(),
  }
}

// Turns a schema into the engine's rules, by an allow-list: whatever isn't recognised is left to Zod.
import type { Absent, ObjectRule, Rule } from '../../protocol/validate.js'
import type { CompiledSchema } from '../types.js'
import { lengthBounds, numberRule, stringRule, Unsupported, unsupported } from './checks.js'
import { constantDefault, isJson } from './constant.js'
import { type Check, checksOf, type Def, MAX_DEPTH, MAX_SCHEMAS, valuesOf, type Zod } from './def.js'

export interface Classified {
  rules: Rule[]
  /** The schema of each rule. */
  schemas: Zod[]
  delegated: CompiledSchema['delegated']
}

/** The kinds that the engine knows, each with the keys that its definition may have. */
const KINDS: Record<string, string[]> = {
  string: [],
  number: [],
  boolean: [],
  null: [],
  any: [],
  unknown: [],
  enum: ['entries'],
  literal: ['values'],
  optional: ['innerType'],
  nullable: ['innerType'],
  default: ['innerType', 'defaultValue'],
  lazy: ['getter', '_cachedInner'],
  array: ['element'],
  object: ['shape', 'catchall'],
  record: ['keyType', 'valueType'],
  union: ['options', 'discriminator', 'inclusive'],
}

const COMMON_KEYS = ['type', 'checks', 'error', 'coerce']

const REASONS: Record<string, string> = { pipe: 'a transform or pipe', date: 'a Date', custom: 'a custom type' }

export function classify(root: Zod): Classified {
  const classified: Classified = { rules: [], schemas: [], delegated: [] }
  const { rules, schemas, delegated } = classified
  const indexes = new Map<Zod, number>()
  const reasons = new Map<Zod, string>()
  let depth = 0

  function delegate(field: string, reason: string): void {
    delegated.push({ field, reason })
  }

  function indexOf(schema: Zod, field: string): number {
    let index = indexes.get(schema)
    if (index === undefined) {
      indexes.set(schema, index = schemas.push(schema) - 1)
      const rule = ++depth > MAX_DEPTH || index > MAX_SCHEMAS ? new Unsupported('its size') : ruleOf(schema, field)
      depth--
      if (rule instanceof Unsupported) reasons.set(schema, rule.reason)
      rules[index] = rule instanceof Unsupported ? 'library' : rule
    }
    if (reasons.has(schema)) delegate(field, reasons.get(schema)!)
    return index
  }

  function ruleOf(schema: Zod, field: string): Rule | Unsupported {
    const { def } = schema._zod
    const refusal = unknownIn(def)
    if (refusal) return refusal
    const checks = checksOf(def)
    switch (def.type) {
      case 'string': return stringRule(checks)
      case 'number': return numberRule(checks)
      case 'array': return arrayRule(def, checks, field)
      case 'object': case 'record': return objectRule(def, checks, field)
    }
    if (checks[0]) return unsupported(checks[0])
    switch (def.type) {
      case 'boolean': return 'boolean'
      case 'any': case 'unknown': return 'any'
      case 'null': return { oneOf: [null] }
      case 'enum': case 'literal':
        return valuesOf(def).every(isScalar) ? { oneOf: valuesOf(def) } : new Unsupported('a value that JSON lacks')
      case 'nullable': return { nullable: indexOf(def.innerType!, field) }
      case 'optional': return { same: indexOf(def.innerType!, field) }
      case 'lazy': return { same: indexOf(schema._zod.innerType!, field) }
      case 'default': {
        const logged = delegated.length
        const inner = indexOf(def.innerType!, field)
        // A default also replaces an `undefined` that a transform gives.
        if (!isOpen(inner)) return { same: inner }
        return new Unsupported(delegated.splice(logged)[0]?.reason ?? 'a default')
      }
      default: return unionRule(def, field)
    }
  }

  /** Whether Zod may produce this rule's own value, and not just members of it. */
  function isOpen(index: number, seen = 0): boolean {
    const rule = rules[index]
    if (typeof rule !== 'object') return rule === 'library'
    if (seen > MAX_DEPTH) return true
    const inner = 'same' in rule ? [rule.same] : 'nullable' in rule ? [rule.nullable] : 'union' in rule ? rule.union : []
    const options = 'tagged' in rule ? rule.tagged.options.map(([, option]) => option) : inner
    return options.some(option => isOpen(option, seen + 1))
  }

  function arrayRule(def: Def, checks: Check[], field: string): Rule {
    // A length after a refinement may be that of an array which the refinement has changed.
    const firstOther = checks.findIndex(check => !lengthBounds(check))
    const bounds = (firstOther < 0 ? checks : checks.slice(0, firstOther)).map(check => lengthBounds(check)!)
    const max = Math.min(...bounds.map(bound => bound.max ?? Infinity))
    if (firstOther >= 0) delegate(field, `${unsupported(checks[firstOther]!).reason} of the array`)
    return {
      array: {
        element: indexOf(def.element!, `${field}[]`),
        min: Math.max(0, ...bounds.map(bound => bound.min ?? 0)),
        max: max === Infinity ? undefined : max,
        refined: firstOther >= 0,
      },
    }
  }

  function objectRule(def: Def, checks: Check[], field: string): Rule | Unsupported {
    const { shape = {}, catchall, keyType, valueType } = def
    const key = keyType?._zod.def
    if (key && (key.type !== 'string' || unknownIn(key) || checksOf(key).length)) return new Unsupported('checked keys')
    if (Object.getOwnPropertySymbols(shape).length || Object.hasOwn(shape, '__proto__')) {
      return new Unsupported('a key that JSON can\'t set')
    }
    // It may move a value to another key, and the rules on fields must then judge that key.
    if (!field && checks.some(({ check }) => check === 'overwrite')) return new Unsupported('an overwrite of the object')
    if (checks[0]) delegate(field, `${unsupported(checks[0]).reason} of the object`)
    const within = (name: string): string => field ? `${field}.${name}` : name
    const fields = Object.entries(shape).map(([name, member]) => {
      const rule = indexOf(member, within(name))
      const absent = absentOf(member)
      if (absent === 'library' && !isOpen(rule)) delegate(within(name), 'a computed value, when it is left out')
      return { key: name, rule, absent }
    })
    const other = valueType ?? catchall
    const rest: ObjectRule['rest'] = !other
      ? 'strip'
      : catchall?._zod.def.type === 'never' ? 'refuse' : { keep: indexOf(other, within('*')) }
    return { object: { fields, rest, refined: checks.length > 0 } }
  }

  function unionRule({ options = [], discriminator, inclusive }: Def, field: string): Rule | Unsupported {
    if (discriminator === undefined) {
      return inclusive === false ? new Unsupported('an exclusive union') : { union: options.map(option => indexOf(option, field)) }
    }
    const tagged = options.flatMap(option => [...option._zod.propValues?.[discriminator] ?? [Symbol('untagged')]]
      .filter(tag => tag !== undefined).map(tag => ({ tag, option })))
    if (!tagged.every(({ tag }) => isScalar(tag)) || new Set(tagged.map(({ tag }) => tag)).size < tagged.length) {
      return new Unsupported('its discriminator')
    }
    return { tagged: { key: discriminator, options: tagged.map(({ tag, option }) => [tag, indexOf(option, field)]) } }
  }

  indexOf(root, '')
  return classified
}

function unknownIn(def: Def): Unsupported | undefined {
  const keys = Object.hasOwn(KINDS, def.type) && KINDS[def.type]
  if (!keys) return new Unsupported(REASONS[def.type] ?? `the type ${def.type}`)
  if (def.coerce) return new Unsupported('coercion')
  // The options of a format are those of its check, which has its own list.
  const extra = !def.check && Object.keys(def).find(key => !COMMON_KEYS.includes(key) && !keys.includes(key))
  return extra ? new Unsupported(`the option ${extra}`) : undefined
}

function isScalar(value: unknown): boolean {
  return (value === null || typeof value !== 'object') && isJson(value)
}

function absentOf({ _zod: { def, traits } }: Zod): Absent {
  if (unknownIn(def)) return 'library'
  if (['string', 'number', 'boolean', 'null', 'enum', 'array', 'object', 'record'].includes(def.type)) return 'fail'
  if (checksOf(def).length) return 'library'
  switch (def.type) {
    case 'literal': return def.values!.includes(undefined) ? 'library' : 'fail'
    case 'nullable': return absentOf(def.innerType!)
    case 'union': return def.options!.every(option => absentOf(option) === 'fail') ? 'fail' : 'library'
    case 'default': {
      const constant = constantDefault(def)
      return constant ? { default: constant.value } : 'library'
    }
    case 'optional': {
      if (def.innerType!._zod.optin === undefined) return 'skip'
      const inner = absentOf(def.innerType!)
      return inner === 'fail' || traits.has('$ZodExactOptional') ? 'library' : inner
    }
    default: return 'library'
  }
}

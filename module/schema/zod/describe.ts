// Zod's own converter needs Zod imported, throws on dates and transforms, and freezes computed defaults.
import type { NumberRule } from '../../protocol/validate.js'
import { DATE_SCHEMA } from '../iso-date.js'
import type { JsonSchema } from '../types.js'
import { numberLimits, tighten } from './checks.js'
import { isJson, shownDefault } from './constant.js'
import { type Check, checksOf, type Def, MAX_DEPTH, MAX_SCHEMAS, valuesOf } from './def.js'

/** A schema in the terms of Zod 4, with a lazy one resolved to its `innerType`. */
export type View<S> = (schema: S) => { def: Def<S>, meta?: object | undefined }

const BIGINT_SCHEMA = { 'format': 'int64', 'pattern': '^-?[0-9]+$', 'x-hydro-bigint': true }

const FORMATS: Record<string, string> = {
  email: 'email',
  uuid: 'uuid',
  guid: 'uuid',
  url: 'uri',
  date: 'date',
  datetime: 'date-time',
  duration: 'duration',
  ipv4: 'ipv4',
  ipv6: 'ipv6',
  hostname: 'hostname',
}

/** A JSON Schema (2020-12) of what is sent, or of what validation gives. Unset keywords are `undefined`. */
export function describe<S>(root: S, view: View<S>, side: 'input' | 'output'): JsonSchema {
  const $defs: Record<string, JsonSchema> = {}
  const open = new Set<S>()
  const done = new Map<S, JsonSchema>()
  const names = new Map<S, string>()

  function visit(schema: S): JsonSchema {
    if (open.has(schema)) {
      if (schema === root) return { $ref: '#' }
      if (!names.has(schema)) names.set(schema, `node${names.size + 1}`)
      return { $ref: `#/$defs/${names.get(schema)}` }
    }
    if (!done.has(schema)) {
      if (open.size > MAX_DEPTH || done.size > MAX_SCHEMAS) return {}
      const { def, meta } = view(schema)
      open.add(schema)
      done.set(schema, meta ? { ...convert(def), ...notesOf(meta) } : convert(def))
      open.delete(schema)
      if (names.has(schema)) $defs[names.get(schema)!] = done.get(schema)!
    }
    return done.get(schema)!
  }

  function convert(def: Def<S>): JsonSchema {
    const checks = checksOf(def)
    switch (def.type) {
      case 'string': return string(checks)
      case 'template_literal': return { type: 'string' }
      case 'number': return number(checks)
      case 'boolean': case 'null': return { type: def.type }
      case 'bigint': return { ...BIGINT_SCHEMA, type: side === 'input' ? ['string', 'integer'] : 'string' }
      case 'date': return DATE_SCHEMA
      case 'never': return { not: {} }
      case 'enum': case 'literal': return literals(valuesOf(def).filter(isJson))
      case 'array': {
        const { gte: minItems, lte: maxItems } = lengths(checks)
        return { type: 'array', items: visit(def.element!), minItems, maxItems }
      }
      case 'tuple': return {
        type: 'array',
        prefixItems: def.items!.length ? def.items!.map(visit) : undefined,
        items: def.rest ? visit(def.rest) : false,
        minItems: def.items!.findLastIndex(item => !mayBeAbsent(item)) + 1,
      }
      case 'object': return object(def)
      case 'record': {
        const key = visit(def.keyType!)
        const propertyNames = key.type === 'string' && Object.values(key).filter(Boolean).length > 1 ? key : undefined
        return { type: 'object', propertyNames, additionalProperties: visit(def.valueType!) }
      }
      case 'union': {
        const options = def.options!.filter(option => view(option).def.type !== 'undefined').map(visit)
        return options.length ? { [def.discriminator === undefined ? 'anyOf' : 'oneOf']: options } : { not: {} }
      }
      case 'intersection': return { allOf: [visit(def.left!), visit(def.right!)] }
      case 'nullable': {
        const { default: value, description, ...inner } = visit(def.innerType!)
        return { anyOf: [inner, { type: 'null' }], default: value, description }
      }
      case 'default': case 'prefault': {
        const shown = def.type === 'default' || side === 'input'
        return { ...visit(def.innerType!), default: shown ? shownDefault(def) : undefined }
      }
      case 'optional': case 'nonoptional': case 'readonly': case 'catch': case 'lazy': return visit(def.innerType!)
      case 'pipe': return visit(endOf(def))
      default: return {}
    }
  }

  /** What goes into a preprocessor is unknown, so the schema after it stands in. */
  function endOf(pipe: Def<S>): S {
    return side === 'output' || view(pipe.in!).def.type === 'transform' ? pipe.out! : pipe.in!
  }

  function object({ shape = {}, catchall }: Def<S>): JsonSchema {
    const fields = Object.entries(shape)
    const required = fields.filter(([, field]) => !mayBeAbsent(field)).map(([key]) => key)
    return {
      type: 'object',
      properties: Object.fromEntries(fields.map(([key, field]) => [key, visit(field)])),
      required: required.length ? required : undefined,
      additionalProperties: catchall && view(catchall).def.type !== 'never' && visit(catchall),
    }
  }

  function mayBeAbsent(schema: S, depth = 0): boolean {
    const { def } = view(schema)
    const inner = (next: S): boolean => depth < MAX_DEPTH && mayBeAbsent(next, depth + 1)
    switch (def.type) {
      case 'undefined': case 'void': return true
      case 'optional': return side === 'input' || !isDefaulted(def.innerType!)
      case 'default': case 'prefault': return side === 'input'
      case 'catch': return side === 'input' || inner(def.innerType!)
      case 'any': case 'unknown': return side === 'output'
      case 'nullable': case 'readonly': case 'lazy': return inner(def.innerType!)
      case 'union': return def.options!.some(inner)
      case 'pipe': return inner(view(def.out!).def.type === 'transform' ? def.in! : endOf(def))
      default: return false
    }
  }

  function isDefaulted(schema: S): boolean {
    const { type, innerType } = view(schema).def
    return type === 'default' || (['optional', 'nullable', 'readonly'].includes(type) && isDefaulted(innerType!))
  }

  // JSON Schema has no word for a body or an answer that may be left out.
  const body = mayBeAbsent(root) ? { ...visit(root), 'x-hydro-optional': true } : visit(root)
  return names.size ? { ...body, $defs } : { ...body }
}

function notesOf(meta: object): JsonSchema {
  return Object.fromEntries(Object.entries(meta).filter(([key, value]) => key !== 'id' && isJson(value)))
}

function lengths(checks: Check[]): NumberRule {
  const rule: NumberRule = { integer: true }
  for (const { check, length, minimum: gte = length, maximum: lte = length } of checks) {
    if (check.includes('length')) tighten(rule, { integer: true, gte, lte: lte === Infinity ? undefined : lte })
  }
  return rule
}

function string(checks: Check[]): JsonSchema {
  if (!checks.length) return { type: 'string' }
  const { gte: minLength, lte: maxLength } = lengths(checks)
  const format = checks.map(check => FORMATS[check.format!]).find(Boolean)
  // JSON Schema has no flags, and without them a pattern would refuse valid text.
  const [pattern, ...more] = checks
    .filter(check => check.pattern && !FORMATS[check.format!] && !/[imsv]/.test(check.pattern.flags))
    .map(check => check.pattern!.source)
  const allOf = more.length ? more.map(source => ({ pattern: source })) : undefined
  return { type: 'string', minLength, maxLength, format, pattern, allOf }
}

function number(checks: Check[]): JsonSchema {
  const rule: NumberRule = { integer: false }
  for (const check of checks) tighten(rule, numberLimits(check) ?? { integer: false })
  const stated = (bound?: number): unknown => Math.abs(bound ?? 0) === Number.MAX_SAFE_INTEGER ? undefined : bound
  return {
    type: rule.integer ? 'integer' : 'number',
    minimum: stated(rule.gte),
    exclusiveMinimum: rule.gt,
    maximum: stated(rule.lte),
    exclusiveMaximum: rule.lt,
    multipleOf: checks.find(({ check }) => check === 'multiple_of')?.value,
  }
}

function literals(values: unknown[]): JsonSchema {
  if (!values.length) return { not: {} }
  const types = [...new Set(values.map(value => value === null ? 'null' : typeof value))]
  const type = types.length === 1 ? types[0] : types
  return values.length === 1 ? { type, const: values[0] } : { type, enum: values }
}

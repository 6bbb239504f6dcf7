// The checks that the engine is known to run exactly. Any other gives the reason why it stays with Zod.
import type { NumberRule, Rule, StringCheck } from '../../protocol/validate.js'
import type { Check } from './def.js'
import { translatePattern } from './pattern.js'

export class Unsupported {
  constructor(readonly reason: string) {}
}

/** The options of a check that are understood. An unknown one may come from a newer Zod and change its meaning. */
const CHECK_KEYS = new Set([
  'check',
  'type',
  'checks',
  'error',
  'abort',
  'when',
  'minimum',
  'maximum',
  'length',
  'value',
  'inclusive',
  'tx',
  'format',
  'pattern',
  'version',
  'offset',
  'local',
  'precision',
  'prefix',
  'suffix',
  'includes',
])

/** Formats whose whole check is their pattern. */
const PATTERN_FORMATS = new Set([
  'regex',
  'email',
  'uuid',
  'guid',
  'date',
  'time',
  'datetime',
  'cuid',
  'cuid2',
  'ulid',
  'nanoid',
  'xid',
  'ksuid',
  'ipv4',
  'e164',
  'lowercase',
  'uppercase',
  'starts_with',
  'ends_with',
  'includes',
])

const NUMBER_FORMATS: Record<string, NumberRule> = {
  safeint: { integer: true, gte: Number.MIN_SAFE_INTEGER, lte: Number.MAX_SAFE_INTEGER },
  int32: { integer: true, gte: -(2 ** 31), lte: 2 ** 31 - 1 },
  uint32: { integer: true, gte: 0, lte: 2 ** 32 - 1 },
  float64: { integer: false },
}

export function unsupported({ check, format }: Check): Unsupported {
  return new Unsupported(check === 'custom' ? 'a refinement' : `the check ${format ?? check}`)
}

function isPlain(check: Check): boolean {
  return Object.keys(check).every(key => CHECK_KEYS.has(key))
}

/** The bounds of a length check. Zod gives these a `when` of its own, which asks only whether there is a length. */
export function lengthBounds(check: Check): { min?: number, max?: number } | undefined {
  const { minimum: min = check.length, maximum: max = check.length } = check
  const known = ['min_length', 'max_length', 'length_equals'].includes(check.check) && isPlain(check)
    && /\.length\s*!==?\s*(?:undefined|void 0)/.test(String(check.when))
    && [min ?? 0, max ?? 0].every(bound => Number.isSafeInteger(bound) && bound >= 0)
  return known ? { min, max } : undefined
}

export function stringRule(checks: Check[]): Rule | Unsupported {
  const string: StringCheck[] = []
  for (const check of checks) {
    const translated = stringChecks(check)
    if (!translated) return unsupported(check)
    string.push(...translated)
  }
  return { string }
}

function stringChecks(check: Check): StringCheck[] | undefined {
  const bounds = lengthBounds(check)
  if (bounds) {
    const { min, max } = bounds
    return [...min ? [{ minLength: min }] : [], ...max === undefined ? [] : [{ maxLength: max }]]
  }
  if (!isPlain(check) || check.when) return undefined
  if (check.check === 'string_format' && PATTERN_FORMATS.has(check.format!) && check.pattern) {
    return translatePattern(check.pattern)
  }
  // `.trim()` and its kin are functions with no name, but their source leaves no doubt.
  const method = /^\(?([\w$]+)\)?\s*=>\s*\1\.(trim|toLowerCase|toUpperCase)\(\)$/.exec(String(check.tx))?.[2]
  return check.check === 'overwrite' && method ? [method as StringCheck] : undefined
}

export function numberRule(checks: Check[]): Rule | Unsupported {
  const number: NumberRule = { integer: false }
  for (const check of checks) {
    const limits = isPlain(check) && !check.when && numberLimits(check)
    if (!limits) return unsupported(check)
    tighten(number, limits)
  }
  return { number }
}

export function numberLimits({ check, format, value, inclusive }: Check): NumberRule | undefined {
  if (check === 'number_format') return NUMBER_FORMATS[format!]
  if (typeof value !== 'number' || !Number.isFinite(value)) return undefined
  if (check === 'greater_than') return { integer: false, [inclusive ? 'gte' : 'gt']: value }
  if (check === 'less_than') return { integer: false, [inclusive ? 'lte' : 'lt']: value }
  return undefined
}

export function tighten(rule: NumberRule, limits: NumberRule): void {
  rule.integer ||= limits.integer
  for (const key of ['gte', 'gt', 'lte', 'lt'] as const) {
    const limit = limits[key]
    if (limit !== undefined) rule[key] = (key.startsWith('g') ? Math.max : Math.min)(limit, rule[key] ?? limit)
  }
}

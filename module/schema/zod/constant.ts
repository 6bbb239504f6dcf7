import { isFields } from '../outcome.js'
import type { Def } from './def.js'

const known = new WeakMap<object, { value: unknown } | undefined>()

/** The value of a default, if it is a constant that JSON holds exactly. */
export function constantDefault(def: Def<unknown>): { value: unknown } | undefined {
  if (!known.has(def)) {
    const getter = Object.getOwnPropertyDescriptor(def, 'defaultValue')?.get
    const found = getter ? probeDefault(def, getter) : { value: def.defaultValue }
    known.set(def, found && isJson(found.value) ? found : undefined)
  }
  return known.get(def)
}

export function isJson(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0)
  if (typeof value === 'string') return !/\p{Surrogate}/u.test(value)
  if (Array.isArray(value)) return [...value as unknown[]].every(isJson)
  if (isFields(value)) return Object.getPrototypeOf(value) === Object.prototype && Object.values(value).every(isJson)
  return value === null || typeof value === 'boolean'
}

/**
 * Zod hides a default behind a getter that either calls it or clones it, and equal results prove nothing (today's
 * date). So watch for the clone, which asks `Array.isArray`. If anything looks different, it counts as a function.
 */
function probeDefault(def: Def<unknown>, getter: () => unknown): { value: unknown } | undefined {
  const clone = /([\w$]+)\)?\([\w$]+\);?\s*\}$/.exec(String(getter))?.[1]
  const { isArray } = Array
  let stack: string | undefined
  const watch = (value: unknown): boolean => {
    stack ??= new Error().stack ?? ''
    return isArray(value)
  }
  if (!clone || !Reflect.set(Array, 'isArray', watch)) return undefined
  let value: unknown
  try {
    value = def.defaultValue
  } catch {
    // Only a function can throw, and it may well work during a request.
    return undefined
  } finally {
    Array.isArray = isArray
  }
  if (value instanceof Promise) value.catch(() => {})
  const callers = String(stack).split('\n').map(frame => /at (?:\S+\.)?([\w$]+) /.exec(frame)?.[1])
  const prober = callers.indexOf(probeDefault.name)
  return prober > 2 && callers[prober - 2] === clone ? { value } : undefined
}

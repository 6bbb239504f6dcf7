import { isFields } from '../outcome.js'
import type { Def } from './def.js'

const known = new WeakMap<object, { value: unknown } | undefined>()

/** The value of a default, if it is a constant that JSON holds exactly. */
export function constantDefault(def: Def<unknown>): { value: unknown } | undefined {
  const found = constantOf(def)
  return found && isJson(found.value) ? found : undefined
}

/** A constant default as JSON Schema shows it, where a date is its ISO text. */
export function shownDefault(def: Def<unknown>): unknown {
  const value = constantOf(def)?.value
  return value instanceof Date ? value.toJSON() ?? undefined : constantDefault(def)?.value
}

function constantOf(def: Def<unknown>): { value: unknown } | undefined {
  if (!known.has(def)) {
    const getter = Object.getOwnPropertyDescriptor(def, 'defaultValue')?.get
    known.set(def, getter ? probeDefault(def, getter) : { value: def.defaultValue })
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
 * Zod hides a default behind a getter, `typeof value === 'function' ? value() : clone(value)`, and equal results prove
 * nothing (today's date). The clone asks `Array.isArray`, so watch that and see which branch the getter is in.
 * If anything looks different, the default counts as a function, which is always safe.
 */
function probeDefault(def: Def<unknown>, getter: () => unknown): { value: unknown } | undefined {
  const source = String(getter)
  const { isArray } = Array
  let frames: NodeJS.CallSite[] | undefined
  const watch = (value: unknown): boolean => {
    frames ??= callSites()
    return isArray(value)
  }
  if (!/\?\s*[\w$]+\(\)\s*:[^:?]+$/.test(source) || !Reflect.set(Array, 'isArray', watch)) return undefined
  try {
    const value = getter.call(def)
    if (value instanceof Promise) value.catch(() => {})
    const frame = frames?.[frames.findIndex(site => site.getFunctionName() === probeDefault.name) - 1]
    return frame && offsetOf(frame, source) > source.lastIndexOf(':') ? { value } : undefined
  } catch {
    // A function may throw now and yet work during a request.
    return undefined
  } finally {
    Array.isArray = isArray
  }
}

function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error
  try {
    Object.assign(Error, { prepareStackTrace: (_: Error, sites: NodeJS.CallSite[]) => sites, stackTraceLimit: 8 })
    return new Error().stack as unknown as NodeJS.CallSite[]
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}

/** Where a call is in the source of the function that makes it. */
function offsetOf(frame: NodeJS.CallSite, source: string): number {
  const line = frame.getLineNumber()! - frame.getEnclosingLineNumber()!
  const column = frame.getColumnNumber()!
  return line ? source.split('\n', line).join('\n').length + column : column - frame.getEnclosingColumnNumber()!
}

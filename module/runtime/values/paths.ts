/** Paths into embedded objects, such as `address.city`. A path goes on through each item of an array. */
import { addToGroup, type DataRecord, isPlainObject } from './records.js'

/** For each first key, the rest of the paths that go on below it. Undefined if none does. */
export function pathsBelow(paths: string[] | undefined): Map<string, string[]> | undefined {
  let below: Map<string, string[]> | undefined
  for (const path of paths ?? []) {
    const dot = path.indexOf('.')
    if (dot > 0) addToGroup(below ??= new Map(), path.slice(0, dot), path.slice(dot + 1))
  }
  return below
}

/** Returns a function that copies a value with only these paths, or with all but them. */
export function narrowingTo(paths: string[], keeps: boolean): (value: unknown) => unknown {
  const whole = new Set(paths)
  const below = pathsBelow(paths)
  const inner = new Map<string, (value: unknown) => unknown>()
  return function narrow(value): unknown {
    if (Array.isArray(value)) return value.map(narrow)
    if (!isPlainObject(value)) return value
    return Object.fromEntries(Object.entries(value).flatMap(([key, member]) => {
      const rest = whole.has(key) ? undefined : below?.get(key)
      if (!rest) return whole.has(key) === keeps ? [[key, member]] : []
      if (!inner.has(key)) inner.set(key, narrowingTo(rest, keeps))
      return [[key, inner.get(key)!(member)]]
    }))
  }
}

/** The value of a field, or of a key inside one. */
export function valueAt(record: DataRecord, path: string): unknown {
  if (path in record) return record[path]
  return path.split('.').reduce<unknown>((value, key) => isPlainObject(value) ? value[key] : undefined, record)
}

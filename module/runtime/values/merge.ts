import type { ActionParams, MergeStrategy } from '../../api/context.js'
import { isPlainObject } from './records.js'

type Merge = (earlier: unknown, later: unknown) => unknown

/** Each is given two values, neither of them undefined. */
const STRATEGIES: Record<Extract<MergeStrategy, string>, Merge> = {
  andMerge: (earlier, later) => ({ $and: [earlier, later] }),
  and: (earlier, later) => STRATEGIES.andMerge(earlier, later),
  orMerge: (earlier, later) => ({ $or: [earlier, later] }),
  deepMerge,
  merge: (earlier, later) => isPlainObject(earlier) && isPlainObject(later) ? { ...earlier, ...later } : later,
  overwrite: (_, later) => later,
  union: (earlier, later) => [...new Set([...asList(earlier), ...asList(later)])],
  intersect,
}

const DEFAULTS: Record<string, Merge> = {
  filter: STRATEGIES.andMerge,
  filterByTk(earlier, later) {
    const both = intersect([earlier].flat(), [later].flat())
    return both.length === 1 && !Array.isArray(earlier) ? both[0] : both
  },
  fields: STRATEGIES.union,
  appends: STRATEGIES.union,
  except: STRATEGIES.union,
  whitelist: intersectPaths,
  blacklist: STRATEGIES.union,
  sort: STRATEGIES.overwrite,
  // The server's values go into each record of an array.
  values(earlier, later) {
    const each = (list: unknown[], merge: (record: unknown) => unknown): unknown[] =>
      list.map(item => isPlainObject(item) ? merge(item) : item)
    if (Array.isArray(earlier) && isPlainObject(later)) return each(earlier, record => deepMerge(record, later))
    if (isPlainObject(earlier) && Array.isArray(later)) return each(later, record => deepMerge(earlier, record))
    return deepMerge(earlier, later)
  },
}

const LISTS = new Set(['fields', 'appends', 'except', 'whitelist', 'blacklist', 'sort'])

/** Returns `params` with `more` merged into it, each parameter by its own strategy. */
export function mergeParams(
  params: ActionParams,
  more: ActionParams,
  strategies: Record<string, MergeStrategy> = {},
): ActionParams {
  const changes = Object.entries(more)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => {
      const earlier: unknown = own(params, name)
      const later: unknown = LISTS.has(name) && value !== null ? asList(value) : value
      const strategy = own(strategies, name)
      if (typeof strategy === 'function') return [name, strategy(earlier, later)]

      const merge = strategy === undefined ? own(DEFAULTS, name) ?? deepMerge : own(STRATEGIES, strategy)
      if (!merge) {
        throw new Error(`"${strategy}" is not a merge strategy. Choose from: ${Object.keys(STRATEGIES).join(', ')}.`)
      }
      return [name, earlier === undefined ? later : merge(earlier, later)]
    })
  return { ...params, ...(Object.fromEntries(changes) as ActionParams) }
}

/** Names come from the URL, so `constructor` must find nothing. */
function own<T>(object: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(object, name) ? object[name] : undefined
}

function asList(value: unknown): unknown[] {
  return typeof value === 'string'
    ? value
        .split(',')
        .map(item => item.trim())
        .filter(Boolean)
    : [value].flat()
}

/** An empty result stays empty through later merges, or a client could cancel a whitelist by sending another. */
function intersect(earlier: unknown, later: unknown): unknown[] {
  const others = new Set(asList(later).map(String))
  return asList(earlier).filter(item => others.has(String(item)))
}

/** `books` allows all that `books.title` does, so the two have the latter in common. */
function intersectPaths(earlier: unknown, later: unknown): string[] {
  const [left, right] = [earlier, later].map(paths => asList(paths).map(String)) as [string[], string[]]
  const within =
    (paths: string[]) =>
      (path: string): boolean =>
        paths.some(other => `${path}.`.startsWith(`${other}.`))
  return [...new Set([...left.filter(within(right)), ...right.filter(within(left))])]
}

function deepMerge(earlier: unknown, later: unknown): unknown {
  if (!isPlainObject(earlier) || !isPlainObject(later)) return later
  const changes = Object.entries(later).map(([key, value]) => [key, deepMerge(own(earlier, key), value)])
  return { ...earlier, ...(Object.fromEntries(changes) as object) }
}

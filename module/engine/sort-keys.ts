import type { SortKey } from '../protocol/filter.js'

/**
 * Drops the extra properties that an app may have put on its sort keys, because the engine refuses unknown ones.
 * A sort with none, or one that is no list, is given back as it is.
 */
export function knownSortKeys<Sort extends readonly SortKey[]>(sort: Sort): Sort | SortKey[] {
  if (!Array.isArray(sort) || !sort.some(hasExtraProperty)) return sort
  return sort.map(({ field, direction, within }: SortKey) => ({ field, direction, within }))
}

function hasExtraProperty(key: SortKey): boolean {
  for (const name in key) {
    if (name !== 'field' && name !== 'direction' && name !== 'within') return true
  }
  return false
}

// What the manual says of filters, sorts, rollups and aggregates, over plain objects. It uses nothing of hydro's.
import { fields, isToOne, recordOf, relationships } from './app.js'
import { types } from './values.js'

export const valueAt = (record, path) => path.split('.').reduce((value, key) => value?.[key], record) ?? null

function periodOf(text) {
  const [year, month, day] = text.split('-').map(Number)
  const start = Date.UTC(year, (month ?? 1) - 1, day ?? 1)
  return [start, day ? Date.UTC(year, month - 1, day + 1) : Date.UTC(year, month ?? 12)]
}

function holds({ rank, identity, searched }, value, operator, operand) {
  const equals = other => value === null || other === null ? value === other : identity(value) === identity(other)
  switch (operator) {
    case '$eq': return equals(operand)
    case '$ne': return !equals(operand)
    case '$in': return operand.some(equals)
    case '$notIn': return !operand.some(equals)
    case '$exists': return (value !== null) === operand
    case '$empty': return (value === null || value.length === 0) === operand
    case '$noneOf': return !operand.some(item => value?.includes(item))
    case '$isFalsy': return !value === operand
  }
  if (value === null) return false
  switch (operator) {
    case '$gt': return rank(value) > rank(operand)
    case '$gte': return rank(value) >= rank(operand)
    case '$lt': return rank(value) < rank(operand)
    case '$lte': return rank(value) <= rank(operand)
    case '$between': return rank(value) >= rank(operand[0]) && rank(value) <= rank(operand[1])
    case '$notBetween': return rank(value) < rank(operand[0]) || rank(value) > rank(operand[1])
    case '$includes': return searched(value).includes(searched(operand))
    case '$notIncludes': return !searched(value).includes(searched(operand))
    case '$startsWith': return searched(value).startsWith(searched(operand))
    case '$endsWith': return searched(value).endsWith(searched(operand))
    case '$anyOf': return operand.some(item => value.includes(item))
    case '$match': return new Set(value).symmetricDifference(new Set(operand)).size === 0
    case '$dateOn': return Date.parse(value) >= periodOf(operand)[0] && Date.parse(value) < periodOf(operand)[1]
    case '$dateBefore': return Date.parse(value) < periodOf(operand)[0]
    case '$dateAfter': return Date.parse(value) >= periodOf(operand)[1]
  }
  throw new Error(`The judge doesn't know ${operator}.`)
}

/** `paths` gives each path's type. A filter has one key, and a condition one operator. */
export function matches(paths, record, filter) {
  if (!filter) return true
  const [[key, operand]] = Object.entries(filter)
  if (key === '$not') return !matches(paths, record, operand)
  if (key === '$and') return operand.every(part => matches(paths, record, part))
  if (key === '$or') return operand.some(part => matches(paths, record, part))
  // A condition through a relationship needs a related record, even to find a null in it.
  const [step] = key.split('.')
  if (Object.values(relationships).some(own => step in own) && !record[step]) return false
  return holds(types[paths[key]], valueAt(record, key), ...Object.entries(operand)[0])
}

export const isFound = (record, search = '') => search.split(' ').filter(Boolean).every(word =>
  ['name', 'info.label'].some(path => holds(types[fields[path]], valueAt(record, path), '$includes', word)))

/** Each key is `{ read, rank, descending }`. Nulls come last either way. */
function ordered(items, keys) {
  return items.toSorted((left, right) => {
    for (const { read, rank, descending } of keys) {
      const [one, other] = [read(left), read(right)].map(value => value === null ? null : rank(value))
      if (one === other) continue
      if (one === null || other === null) return one === null ? 1 : -1
      return (one < other ? -1 : 1) * (descending ? -1 : 1)
    }
    return 0
  })
}

const keysOf = (sort, keyOf) => sort.map(key => ({ ...keyOf(key.replace(/^-/, '')), descending: key[0] === '-' }))

export const listed = (paths, records, { filter, search, sort = [] }) => ordered(
  records.filter(record => matches(paths, record, filter) && isFound(record, search)),
  keysOf([...sort, 'id'], path => ({ read: record => valueAt(record, path), rank: types[paths[path]].rank })),
)

export function typeOfResult(fn, type) {
  if (fn === 'avg') return type === 'inexact' || type === 'bigint' ? 'inexact' : 'average'
  return { count: 'integer', exists: 'boolean' }[fn] ?? type
}

function summarise(fn, records, path, type) {
  if (fn === 'count') return records.length
  if (fn === 'exists') return records.length > 0
  const values = records.map(record => valueAt(record, path)).filter(value => value !== null)
  if (fn === 'min' || fn === 'max') {
    const [first = null] = ordered(values, [{ read: value => value, rank: types[type].rank, descending: fn === 'max' }])
    return first === null ? null : types[type].identity(first)
  }
  const sum = type === 'bigint'
    ? String(values.reduce((sum, value) => sum + BigInt(value), 0n))
    : values.reduce((sum, value) => sum + value, 0)
  if (fn === 'sum') return sum
  return values.length > 0 ? Number(sum) / values.length : null
}

/** All the groups, in order. `terms` is such as `{ sum: ['price'] }`. */
export function aggregated(paths, records, { filter, search, groupBy, terms, sort }) {
  function groupValue(record, name) {
    const [path, period] = name.split(':')
    const value = valueAt(record, path)
    if (value === null) return null
    const exact = types[paths[path]].identity(value)
    return period ? exact.slice(0, { year: 4, month: 7, day: 10 }[period]) : exact
  }
  const groups = Map.groupBy(
    listed(paths, records, { filter, search }),
    record => JSON.stringify(groupBy.map(name => groupValue(record, name))),
  )
  if (groupBy.length === 0 && groups.size === 0) groups.set('[]', [])

  const items = [...groups.values()].map(members => ({
    group: Object.fromEntries(groupBy.map(name => [name, groupValue(members[0], name)])),
    count: members.length,
    ...Object.fromEntries(Object.entries(terms).map(([fn, names]) =>
      [fn, Object.fromEntries(names.map(path => [path, summarise(fn, members, path, paths[path])]))])),
  }))

  function keyOf(name) {
    if (name === 'count') return { read: item => item.count, rank: Number }
    if (groupBy.includes(name)) return { read: item => item.group[name], rank: types[paths[name] ?? 'text'].rank }
    const [, fn, path] = /^(\w+)\.(.*)/.exec(name)
    return { read: item => item[fn][path], rank: types[typeOfResult(fn, paths[path])].rank }
  }
  // Groups that differ only in case or accents go by their exact text.
  const exactly = groupBy.filter(name => paths[name] === 'insensitive').map(name => ({ ...keyOf(name), rank: types.text.rank }))
  return ordered(items, [...keysOf([...sort, ...groupBy], keyOf), ...exactly])
}

/** The records that aren't deleted, each with its related records and its rollups as properties. */
export function recordsOf(rows, rollups) {
  const live = Object.fromEntries(Object.entries(rows).map(([name, all]) =>
    [name, all.filter(row => !row.isDeleted).map(recordOf)]))
  const links = {
    Stock: live.Stock,
    picks: live.Item.flatMap(({ id, pickers }) => pickers.map(shopId => ({ itemId: id, shopId }))),
  }

  function isRelated({ kind, foreignKey, through, targetKey }, record, other) {
    if (kind === 'belongsTo') return record[foreignKey] === other.id
    if (kind !== 'belongsToMany') return other[foreignKey] === record.id
    return links[through].some(link => link[foreignKey] === record.id && link[targetKey] === other.id)
  }

  for (const [name, own] of Object.entries(relationships)) {
    for (const record of live[name]) {
      for (const [key, relationship] of Object.entries(own)) {
        const related = live[relationship.target].filter(other => isRelated(relationship, record, other))
        record[key] = isToOne(relationship) ? related[0] ?? null : related
      }
      for (const [key, { fn, relationship, field, where }] of Object.entries(rollups[name])) {
        const related = [record[relationship] ?? []].flat().filter(other => matches(fields, other, where))
        record[key] = summarise(fn, related, field, fields[field])
      }
    }
  }
  return live
}

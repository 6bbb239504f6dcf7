// Random rollups, and random queries over them.
import * as fc from 'fast-check'
import { fields, isToOne, relationships } from './app.js'
import { typeOfResult, valueAt } from './judge.js'
import { lettersOf, pick, types } from './values.js'

const few = (arbitrary, maxLength = 2, minLength = 1) => fc.uniqueArray(arbitrary, { minLength, maxLength })
export const optional = (arbitrary, freq = 2) => fc.option(arbitrary, { freq, nil: undefined })
const signed = names => fc.tuple(...names.map(name => pick([name, `-${name}`])))

const numbers = ['integer', 'number', 'inexact', 'bigint', 'average']
const comparables = [...numbers, 'text', 'day', 'time', 'date']
const takes = { sum: numbers, avg: numbers, min: comparables, max: comparables }

/** Some letters of a text, so that a search finds it. */
const partOf = texts => fc.tuple(texts, fc.nat(2), fc.integer({ min: 1, max: 2 }))
  .map(([text, start, length]) => lettersOf(text).slice(start, start + length).join(''))
  .filter(part => part.trim() !== '')

/** `present` are values that records have at the path, which make a condition selective. */
function conditionOn(path, type, present = []) {
  const { values, searched, isDate } = types[type]
  const value = present.length > 0 && type !== 'average' ? fc.oneof(pick(present), pick(present), values) : values
  const on = (operators, operand) =>
    fc.tuple(pick(operators), operand).map(([operator, operand]) => ({ [path]: { [operator]: operand } }))
  const presence = on(['$exists', '$empty'], fc.boolean())
  if (type === 'list') return fc.oneof(presence, on(['$anyOf', '$noneOf', '$match'], value.filter(list => list.length > 0)))
  return fc.oneof(
    presence,
    on(['$eq', '$ne'], fc.option(value)),
    on(['$in', '$notIn'], few(fc.option(value), 3)),
    type === 'boolean' ? on(['$isFalsy'], fc.boolean()) : on(['$between', '$notBetween'], fc.tuple(value, value)),
    { weight: 2, arbitrary: on(['$gt', '$gte', '$lt', '$lte'], value) },
    ...searched ? [{ weight: 5, arbitrary: on(['$includes', '$notIncludes', '$startsWith', '$endsWith'], partOf(value)) }] : [],
    ...isDate ? [on(['$dateOn', '$dateBefore', '$dateAfter'], pick(['2023', '2024-01', '2024-01-01', '2024-02-29']))] : [],
  )
}

/** Every function of every type of field, over every relationship. Half of them have a `where`. */
export async function drawModel(seed) {
  const where = optional(fc.oneof(...Object.entries(fields).map(([path, type]) => conditionOn(path, type))))
  const summed = ['label', 'units', 'price', 'ratio', 'serial', 'day', 'at', 'when', 'info.level', 'info.at']
  const forms = [
    { fn: 'count' },
    { fn: 'exists' },
    ...Object.keys(takes).flatMap(fn =>
      summed.filter(field => takes[fn].includes(fields[field])).map(field => ({ fn, field }))),
  ]
  async function over(names, forms) {
    const all = names.flatMap(relationship => forms.map(form => ({ ...form, relationship })))
    const wheres = await fc.sample(where, { seed, numRuns: all.length, unbiased: true })
    const nameOf = ({ relationship, fn, field = '' }) => `${relationship}_${fn}_${field.replace('.', '_')}`.replace(/_$/, '')
    return Object.fromEntries([
      ...all.map((rollup, index) => [nameOf(rollup), { ...rollup, where: wheres[index] }]),
      ...names.map(relationship => [`${relationship}_all`, { fn: 'count', relationship }]),
    ])
  }
  const rollups = {
    Shop: await over(['items', 'mascot', 'picks', 'stocked'], forms),
    Item: await over(['shop', 'pickers', 'stockists'], forms.filter(({ field }) => [undefined, 'price', 'at'].includes(field))),
  }

  const ownPaths = name => Object.entries(fields).concat(Object.entries(rollups[name])
    .map(([key, { fn, field }]) => [key, typeOfResult(fn, fields[field])]))
  const pathsOf = name => Object.fromEntries([
    ['id', 'integer'],
    ...ownPaths(name),
    ...(name === 'Shop' ? ['parent', 'mascot'] : ['shop']).flatMap(step =>
      ownPaths(relationships[name][step].target).map(([path, type]) => [`${step}.${path}`, type])),
  ])
  return { rollups, paths: { Shop: pathsOf('Shop'), Item: pathsOf('Item') } }
}

const topics = {
  rollup: path => path.includes('_'),
  json: path => path.includes('info.'),
  insensitive: path => /(^|\.)name$/.test(path),
  column: path => !path.includes('_') && !path.includes('info.'),
}

/** The parts of a query on one resource. They name the paths of `topic`, or else those of any. */
export function queriesOn(name, { paths: { [name]: paths }, rollups }, records, topic) {
  const isThrough = path => path.split('.')[0] in relationships[name]
  function path(fits) {
    const groups = (topic ? [topics[topic]] : Object.values(topics)).flatMap((isOfTopic) => {
      const all = Object.keys(paths).filter(path => isOfTopic(path) && fits(paths[path], path))
      const own = all.filter(path => !isThrough(path))
      return [own, own, all.filter(isThrough)]
    })
    return fc.oneof(...groups.filter(group => group.length > 0).map(pick))
  }
  // A computed value of this type depends on the order of its terms.
  const isExact = (type, path) => type !== 'inexact' || !path.includes('_')
  const present = path => records[name].map(record => valueAt(record, path)).filter(value => value !== null)

  const condition = path(isExact).chain(path => conditionOn(path, paths[path], present(path)))
  const filter = fc.oneof(
    { weight: 4, arbitrary: condition },
    fc.record({ $not: condition }),
    fc.record({ $and: few(condition) }),
    fc.record({ $or: few(condition) }),
  )
  const search = few(partOf(pick([...present('name'), ...present('name'), ...present('info.label')])))
    .map(words => words.join(' '))

  const grouped = path((type, path) => isExact(type, path) && type !== 'list' && type !== 'average')
    .chain(path => types[paths[path]].isDate ? pick(['', ':year', ':month', ':day']).map(period => path + period) : pick([path]))
  const terms = () => fc.record(
    Object.fromEntries(Object.keys(takes).map(fn => [fn, few(path(type => takes[fn].includes(type)))])),
    { requiredKeys: [] },
  )
  const groupBy = fc.oneof(pick([[]]), ...[1, 2, 3].map(most => ({ weight: 3, arbitrary: few(grouped, most) })))
  const aggregate = () => fc.record({ groupBy, terms: terms() }).chain(({ groupBy, terms }) => {
    const exactTerms = Object.entries(terms).flatMap(([fn, names]) => names
      .filter(path => paths[path] !== 'average' && typeOfResult(fn, paths[path]) !== 'inexact')
      .map(path => `${fn}.${path}`))
    return few(pick(['count', ...groupBy, ...exactTerms]), 2, 0).chain(signed).map(sort => ({ groupBy, terms, sort }))
  })

  return {
    filter,
    search,
    aggregate,
    sort: few(path((type, path) => isExact(type, path) && type !== 'list')).chain(signed),
    rollup: pick(Object.keys(rollups[name])),
  }
}

/** A tree of `{ rollup, include }`, whose to-many branches may also have a filter, a sort and a limit. */
export function includesOn(name, queries, depth) {
  const branches = Object.entries(depth > 0 ? relationships[name] : {}).map(([key, relationship]) => {
    const { filter, sort } = queries[relationship.target]
    const options = isToOne(relationship)
      ? {}
      : { filter: optional(filter), sort: optional(sort, 4), limit: optional(pick([1, 2, 3]), 4) }
    const branch = fc.tuple(includesOn(relationship.target, queries, depth - 1), fc.record(options))
    return { weight: isToOne(relationship) ? 1 : 3, arbitrary: branch.map(parts => [key, Object.assign({}, ...parts)]) }
  })
  const include = branches.length > 0
    ? fc.array(fc.oneof(...branches), { minLength: depth - 1, maxLength: depth }).map(Object.fromEntries)
    : pick([{}])
  return fc.record({ rollup: queries[name].rollup, include })
}

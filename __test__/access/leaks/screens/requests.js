// Random requests. Each generator is given `{ name, url, tenant, isAdmin }`, and is otherwise as in ../requests.js.
import * as fc from 'fast-check'
import { MARKER } from '../data.js'
import { below, few, http, nextPage, often, pick, some } from '../requests.js'
import { fields, getters, isToOne, model, pathsOf } from './app.js'
import { allIds, hiddenTopics, words } from './data.js'

const joined = (...parts) => fc.tuple(...parts).map(parts => Object.assign({}, ...parts))
const rarely = (members, weight = 3) => often(fc.constant({}), members, weight)
const any = () => true
const isToMany = relationship => !isToOne(relationship)

/** Mostly one of the caller's own, so that requests get far. */
const id = ({ tenant }, numbers = [1, 1, 2, 3]) =>
  often(pick(numbers.map(number => tenant + number)), pick([...allIds, 'new1', 'none']), 2)
const collection = subject => fc.constant(subject.url)
const item = (subject, numbers) => below(collection(subject), id(subject, numbers))
const subjectOf = (subject, name) => ({ ...subject, name, url: `/${model[name].path}` })

/** Mostly a path that is allowed, since one that isn't ends the request early. */
function path({ name, isAdmin }, follows, fits = any) {
  const all = pathsOf(name, link => name !== 'Topic' && follows(link)).filter(fits)
  const open = all.filter(({ readers }) => readers === 'everyone' || (isAdmin && readers !== 'nobody'))
  const groups = Object.values(Object.groupBy(open, ({ isRollup, isRelated }) => `${isRollup} ${isRelated}`))
  return often(fc.oneof(...groups.map(pick)), pick(all.filter(entry => !open.includes(entry))), 5)
}
const nameOf = entry => entry.path

const conditions = {
  text: fc.tuple(pick(['$eq', '$gt', '$lt', '$startsWith', '$notIncludes', '$exists']), pick(words))
    .map(([operator, word]) => ({ [operator]: operator === '$exists' || word })),
  number: fc.tuple(pick(['$eq', '$ne', '$gt', '$lte']), fc.nat(3)).map(([operator, number]) => ({ [operator]: number })),
  boolean: fc.boolean(),
}

const conditionOn = paths =>
  fc.tuple(paths, fc.record(conditions)).map(([{ path, type }, operands]) => ({ [path]: operands[type] }))

function filter(subject) {
  const condition = conditionOn(path(subject, any))
  // A path inside JSON can also be written as nested objects.
  const nested = fc.tuple(pick(Object.values(fields)), conditions.number)
    .map(([{ object }, number]) => ({ [object]: { number } }))
  return often(condition, fc.oneof(nested, fc.record({ $or: few(condition) }), fc.record({ $not: condition })), 2)
}

const signed = names => fc.tuple(pick(['', '-']), names).map(parts => parts.join(''))
const sort = subject => few(signed(often(path(subject, isToOne).map(nameOf), pick(Object.keys(getters)), 20)))
const search = pick([...words, 'e', 'C', 'lea', 'LÉA'])
const page = some({ page: pick([1, 1, 2]), itemsPerPage: pick([1, 2, 20]) })
const listing = subject => joined(some({ filter: filter(subject), sort: sort(subject) }), page)

function projection({ name }) {
  const names = few(pick([...pathsOf(name).map(nameOf), ...Object.keys(getters), ...Object.keys(getters)]), 4)
  return fc.oneof(fc.record({ fields: names }), fc.record({ except: names }))
}

/** Calls `make` for each of the resource's relationships that fits, with the target as its subject. */
function related(subject, fits, make) {
  const all = Object.entries(model[subject.name].relationships)
    .filter(([, relationship]) => fits(relationship))
    .map(([key, relationship]) => make(subjectOf(subject, relationship.target), key, relationship))
  return all.length > 0 ? fc.oneof(...all) : undefined
}

/** One option at a time, since a refusal of any would hide what the others tell. */
function includeOptions(subject) {
  const isGuarded = ({ readers }) => readers === 'owner' || readers === 'admin'
  const paths = (follows) => {
    const through = pathsOf(subject.name, follows).filter(entry => entry.isRelated && entry.readers === 'everyone')
    const guarded = pathsOf(subject.name).filter(isGuarded)
    return fc.oneof(path(subject, follows), pick(guarded), ...through.length > 0 ? [pick(through)] : [])
  }
  const limit = pick([1, 2, 9])
  return fc.oneof(
    fc.record({ limit }),
    joined(fc.record({ filter: conditionOn(paths(any)).map(filter => JSON.stringify(filter)) }), some({ limit })),
    joined(fc.record({ sort: signed(paths(isToOne).map(nameOf)) }), some({ limit })),
  )
}

function includes(subject, prefix = '') {
  return related(subject, relationship => isToMany(relationship) || !prefix, (target, key, relationship) => {
    const narrowed = fc.record({ fields: few(path(target, () => false).map(nameOf), 3) })
    const params = (isToOne(relationship) ? narrowed : often(includeOptions(target), narrowed, 8)).map(options =>
      Object.fromEntries(Object.entries(options).map(([option, value]) => [`include[${prefix}${key}][${option}]`, value])))
    const further = !prefix && includes(target, `${key}.`)
    return further ? joined(params, isToOne(relationship) ? further : rarely(further)) : params
  })
}

function aggregation(subject) {
  const names = fits => few(path(subject, isToOne, fits).map(nameOf), 1)
  const numbers = names(({ type }) => type === 'number')
  const comparables = names(({ type }) => type !== 'boolean')
  const term = fc.oneof(...Object.entries({ sum: numbers, avg: numbers, min: comparables, max: comparables })
    .map(([fn, names]) => fc.tuple(names, pick([undefined, '', '-'])).map(([[name], sign]) =>
      ({ [fn]: [name], ...sign !== undefined && { sort: [`${sign}${fn}.${name}`] } }))))
  return joined(
    often(fc.record({ groupBy: names(any) }), fc.constant({}), 3),
    often(term, some({ sort: pick([['count'], ['-count']]) }), 2),
    rarely(fc.oneof(fc.record({ filter: filter(subject) }), fc.record({ search }), page), 2),
  )
}

const texts = Object.values(fields).map(({ text }) => text)
const numbers = [...Object.values(fields).map(({ number }) => number), 'points', 'level']
const plain = some({ name: pick(words), points: fc.nat(4) })
const increment = fc.tuple(pick(numbers), pick([1, -1, 2, -3, 0])).map(([field, $inc]) => ({ [field]: { $inc } }))
const clearing = pick([...texts, 'points', 'info', 'level', 'projectId']).map(field => ({ [field]: null }))
const risky = pick([{ tenant: 'x' }, { tenant: 'b' }, { level: 0 }, { secret: `${MARKER} written` }, { name: 1 }, { deletedAt: null }])

/** The ways to update a record: by itself, in bulk, through its parent, and in the action dialect. */
function updates(subject, body) {
  const parents = Object.entries(model).flatMap(([name, { relationships }]) => Object.entries(relationships)
    .filter(([, { target }]) => target === subject.name)
    .map(([key, relationship]) => {
      const record = joined(body, fc.record({ id: id(subject) }))
      return http('patch', item(subjectOf(subject, name)), undefined, fc.record({ [key]: isToOne(relationship) ? record : fc.tuple(record) }))
    }))
  return fc.oneof(
    { weight: 3, arbitrary: http('patch', item(subject), undefined, body) },
    http('patch', collection(subject), fc.record({ filter: filter(subject) }), body),
    http('post', fc.constant(`${subject.url}:update`), fc.record({ filterByTk: id(subject) }), body),
    ...parents.slice(0, 1),
  )
}

const thenGet = (requests, url) => requests.map(request => ({ ...request, follow: () => ({ method: 'get', url }) }))
const withHeaders = (requests, headers) => joined(requests, fc.record({ headers }))
const execute = (resource, action, params) => params.map(params => ({ execute: { resource, action, params } }))
const ifSoft = (subject, request) => model[subject.name].softDelete && request
const ifProject = (subject, make) => subject.name === 'Project' ? make() : undefined
const deleted = fc.record({ deleted: often(pick(['only']), pick(['with']), 8) })

const generators = {
  computed: subject => http('get', fc.oneof(collection(subject), item(subject)), rarely(projection(subject), 1)),
  list: subject => http('get', collection(subject), joined(listing(subject), rarely(projection(subject)))),
  relatedList: subject =>
    related(subject, isToMany, (target, key) => http('get', item(subject).map(url => `${url}/${key}`), listing(target))),
  cursor: subject =>
    http('get', collection(subject), joined(fc.record({ cursor: fc.constant(''), itemsPerPage: pick([1, 2]) }), often(fc.record({ sort: sort(subject) }), fc.constant({}))))
      .map(request => ({ ...request, follow: nextPage })),
  search: subject => http('get', collection(subject), fc.record({ search })),
  include: subject => includes(subject) && http('get', often(collection(subject), item(subject)), joined(includes(subject), fc.constant({ itemsPerPage: 8 }))),

  aggregate: subject => http('get', fc.constant(`${subject.url}/_aggregate`), aggregation(subject)),
  relatedAggregate: subject => related(subject, isToMany, (target, key) =>
    http('get', fc.tuple(item(subject), pick(['/_aggregate', ':aggregate'])).map(([url, end]) => `${url}/${key}${end}`), aggregation(target))),
  actionAggregate: subject => http('get', fc.constant(`${subject.url}:aggregate`), aggregation(subject)),
  executeAggregate: subject => fc.oneof(
    execute(subject.name, 'aggregate', aggregation(subject)),
    ...[related(subject, isToMany, (target, key) =>
      execute(`${subject.name}.${key}`, 'aggregate', joined(aggregation(target), fc.record({ associatedIndex: id(subject) })))) ?? []].flat(),
  ),

  increment: subject => updates(subject, increment),
  clear: subject => updates(subject, clearing),
  upsert(subject) {
    const body = joined(fc.constant({ tenant: subject.tenant }), plain, rarely(fc.oneof(risky, increment)))
    const conditions = rarely(pick([{ 'if-match': '*' }, { 'if-none-match': '*' }, { 'if-match': '"none"' }]))
    // Some of these are there in one app only.
    const ids = often(id(subject, [1, 2, 3, 4, 5]), pick(['x9', 'b4', 'p4']), 2)
    return often(
      withHeaders(http('put', below(collection(subject), ids), undefined, body), conditions),
      execute(subject.name, 'upsert', fc.record({ filterByTk: ids, values: body })),
    )
  },
  connect: subject => ifProject(subject, () => {
    const label = joined(fc.record({ name: pick(words) }), rarely(fc.record({ tenant: pick(['a', 'b', 'b', 'p', 'x']) }), 1))
    const topic = fc.record({ name: often(pick(words), pick(hiddenTopics)) })
    const write = (key, member) => ['post', 'patch'].map(method =>
      http(method, method === 'post' ? collection(subject) : item(subject), fc.constant({ include: key }), fc.record({ [key]: few(member) })))
    const add = (key, member) => http('post', item(subject).map(url => `${url}/${key}`), undefined, member)
    return fc.oneof(...write('labels', label), ...write('labels', label), ...write('topics', topic), add('labels', label))
  }),
  orphans: subject => ifProject(subject, () => {
    const member = fc.oneof(id(subject), plain)
    const body = fc.oneof(
      fc.record({ tasks: fc.array(member, { maxLength: 2 }) }),
      fc.record({ brief: fc.option(member, { freq: 2 }) }),
    )
    return often(
      http('patch', item(subject), fc.constant({ include: 'tasks,brief' }), body),
      http('post', item(subject).map(url => `${url}/tasks:set`), undefined, few(id(subject))),
    )
  }),

  delete: subject => ifSoft(subject, thenGet(http('delete', item(subject, [2, 2, 3, 4])), `${subject.url}?deleted=only`)),
  restore: subject => ifSoft(subject, fc.oneof(
    http('post', item(subject, [2, 4, 4]).map(url => `${url}/restore`), rarely(includes(subject))),
    http('post', fc.constant(`${subject.url}:restore`), fc.record({ filterByTk: id(subject, [2, 4]) })),
    execute(subject.name, 'restore', fc.record({ filterByTk: id(subject, [2, 4]) })),
  )),
  trash: subject => ifSoft(subject, fc.oneof(
    http('get', pick([subject.url, `${subject.url}:list`]), joined(deleted, rarely(listing(subject), 1), rarely(includes(subject)))),
    http('get', fc.constant(`${subject.url}/_aggregate`), joined(deleted, aggregation(subject))),
    http('get', item(subject, [4]), deleted),
    ...[related(subject, ({ target }) => model[target].softDelete, (_, key) =>
      http('get', item(subject, [1, 1, 4]).map(url => `${url}/${key}`), deleted)) ?? []].flat(),
  )),

  longQuery: subject => fc.oneof(
    generators.list(subject),
    generators.aggregate(subject),
    generators.cursor(subject),
    http('patch', collection(subject), fc.record({ filter: filter(subject) }), increment),
    http('delete', collection(subject), joined(fc.record({ filter: filter(subject) }), fc.record({ id: id(subject) }))),
  ).map(({ method, url, body, ...rest }) => {
    const [path, query = ''] = url.split('?')
    return {
      ...rest,
      method: method === 'get' ? 'post' : method,
      url: `${path}/_query`,
      body: { query, body: JSON.stringify(body) },
      headers: { 'content-type': 'application/vnd.hydro.query+json' },
    }
  }),
}

/** The kinds whose requests are most often refused, or have the most forms. */
const favoured = { include: 5, upsert: 2, connect: 2, increment: 2 }
const weights = { Project: 5, Task: 2 }
export const kinds = Object.keys(generators)

/** A request of any generator, marked with its name as `kind`. Projects have the most to tell. */
export function requestsOf(auth) {
  const caller = { tenant: auth?.session.tenant ?? 'p', isAdmin: auth?.roles.includes('admin') }
  return fc.oneof(...kinds.map((kind) => {
    const requests = Object.keys(model)
      .map(name => ({ weight: weights[name] ?? 1, arbitrary: generators[kind](subjectOf(caller, name)) }))
      .filter(({ arbitrary }) => arbitrary)
    return { weight: favoured[kind] ?? 1, arbitrary: fc.oneof(...requests).map(request => ({ kind, ...request })) }
  }))
}

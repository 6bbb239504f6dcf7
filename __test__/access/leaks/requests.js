// Random requests. To put a new kind of route to the test, add a generator to `generators`, and any option that it
// needs to the resources in app.js.
import * as fc from 'fast-check'
import { actionGenerators } from './actions.js'
import { isInDatabase, isToOne, model, pathsOf, texts } from './app.js'
import { allIds, letters, MARKER } from './data.js'

export const pick = list => fc.constantFrom(...list)
export const often = (usual, rare, weight = 5) => fc.oneof({ arbitrary: usual, weight }, { arbitrary: rare, weight: 1 })
export const few = (arbitrary, maxLength = 2) => fc.array(arbitrary, { minLength: 1, maxLength })
export const some = members => fc.record(members, { requiredKeys: [] })

/** Mostly one of the caller's own, so that requests get far. */
const id = ({ tenant }) =>
  often(pick([1, 1, 2, 3].map(number => tenant + number)), pick([...allIds, 'new1', 'none']), 2)

/** Mostly a path that is allowed, since one that isn't ends the request early. */
function path({ name, joins }, follows) {
  const paths = depth =>
    pathsOf(name, link => joins && name !== 'Review' && isInDatabase(link) && follows(link), depth)
  const open = depth => pick(paths(depth).filter(path => !/(secret|note|cost)$/.test(path)))
  return often(fc.oneof(open(0), open(1), open(1), open(2)), pick(paths(1)))
}

export function filter(subject, depth = 2) {
  const { name, joins } = subject
  const operator = pick(['$eq', '$ne', '$gt', '$lt', '$startsWith', '$notIncludes'])
  const condition = fc.tuple(
    path(subject, () => true),
    operator,
    pick(letters),
    pick(allIds),
  ).map(([path, operator, letter, id]) => ({ [path]: { [operator]: /id$/i.test(path) ? id : letter } }))
  const names = joins ? Object.keys(model[name].relationships) : []
  const existence = fc.tuple(pick([...names, 'name']), fc.oneof(pick([null, { $exists: true }]), pick(allIds)))
    .map(([key, value]) => ({ [key]: value }))
  if (depth === 0) return often(condition, existence, 3)
  const inner = filter(subject, depth - 1)
  return often(
    inner,
    fc.oneof(fc.record({ $or: few(inner) }), fc.record({ $and: few(inner) }), fc.record({ $not: inner })),
    1,
  )
}

function includes(name, depth) {
  return Object.entries(depth > 0 ? model[name].relationships : {}).flatMap(([step, { target }]) => [
    step,
    ...includes(target, depth - 1).map(path => `${step}.${path}`),
  ])
}

/** The parameters that shape an answer. */
export function shape({ name }) {
  const paths = includes(name, 2)
  const fields = few(pick(pathsOf(name, () => true, 1)), 4)
  const include = paths.length > 0 ? { include: few(pick(paths)) } : {}
  return often(some(include), some({ ...include, fields, except: fields }), 3)
}

export function listing(subject) {
  const sort = few(fc.tuple(pick(['', '-']), path(subject, isToOne)).map(parts => parts.join('')))
  const page = some({ page: pick([1, 1, 2]), itemsPerPage: pick([1, 2, 20]) })
  const parts = fc.tuple(
    some({ filter: filter(subject) }),
    some({ sort }),
    page,
    often(fc.constant({}), shape(subject), 1),
  )
  return parts.map(parts => Object.assign({}, ...parts))
}

/** A record to write, with references and nested records. */
export function body(subject, { creates, depth = 1 }) {
  const { name, tenant } = subject
  const { keys = [], relationships } = model[name]
  const links = Object.entries(depth > 0 ? relationships : {}).map(([key, relationship]) => {
    const target = { ...subject, name: relationship.target }
    const changed = fc.tuple(id(target), body(target, { depth: 0 })).map(([id, rest]) => ({ ...rest, id }))
    const member = fc.oneof(id(target), body(target, { creates: true, depth: depth - 1 }), ...creates ? [] : [changed])
    return fc.record({ [key]: isToOne(relationship) ? fc.option(member) : fc.array(member, { maxLength: 2 }) })
  })
  const risky = fc.oneof(
    pick([{ grade: 'written' }, { tenant: 'x' }, { tenant: 'p' }, { ownerId: 'u1', frozen: false }, { name: 1 }]),
    pick([{ Grade: 'written' }, { owner_id: 'written' }, { locked: true, owner_id: 'written' }]),
    ...keys.map(key => fc.record({ [key]: id(subject) })),
  )
  return fc.tuple(
    some({ [texts[0]]: pick(letters), secret: fc.constant(`${MARKER} written`) }),
    often(fc.constant({}), risky, 2),
    ...links.length > 0 ? [often(fc.oneof(...links), fc.constant({}), 3)] : [],
  ).map(parts => Object.assign(creates ? { tenant } : {}, ...parts))
}

export function url(path, params = {}) {
  const written = Object.entries(params).map(([key, value]) => [
    key,
    key === 'filter' ? JSON.stringify(value) : String(value),
  ])
  return written.length > 0 ? `${path}?${new URLSearchParams(written)}` : path
}

/** Calls `make` for each of the resource's relationships that fits, with the target as its subject. */
function related(subject, fits, make) {
  const all = Object.entries(model[subject.name].relationships)
    .filter(([, relationship]) => fits(relationship))
    .map(([key, { target }]) =>
      make({ ...subject, name: target }, id(subject).map(id => `${subject.url}/${id}/${key}`), key))
  return all.length > 0 ? fc.oneof(...all) : undefined
}

const isToMany = relationship => !isToOne(relationship)
export const below = (urls, part) => fc.tuple(urls, part).map(parts => parts.join('/'))
const collection = subject => fc.constant(subject.url)
const item = subject => below(collection(subject), id(subject))
export const http = (method, urls, params = fc.constant({}), body = fc.constant(undefined)) =>
  fc.record({ method: fc.constant(method), url: fc.tuple(urls, params).map(parts => url(...parts)), body })

const ifStored = (subject, request) => subject.joins && subject.name !== 'Review' ? request : undefined

export function nextPage({ headers }) {
  const next = /<\/api([^>]*)>; rel="next"/.exec(headers.link ?? '')
  return next && { method: 'get', url: next[1] }
}

/**
 * Each is given `{ name, url, tenant, joins }`: a resource, the caller's tenant, and whether filters can go through
 * relationships. It gives an arbitrary request, or nothing if it doesn't apply to that resource. A request is
 * `{ method, url, body?, headers?, follow? }` or `{ execute }`. `follow(answer)` may give one to send next.
 */
const generators = {
  ...actionGenerators({ body, few, filter, http, id, ifStored, listing, pick, related, shape, some }),
  list: subject => http('get', collection(subject), listing(subject)),
  filter: subject => http('get', collection(subject), fc.record({ filter: filter(subject) })),
  nextPage: subject =>
    http('get', collection(subject), listing(subject)).map(request => ({ ...request, follow: nextPage })),
  get: subject => http('get', item(subject), shape(subject)),
  create: subject => http('post', collection(subject), shape(subject), body(subject, { creates: true, depth: 2 })),
  update: subject => http('patch', item(subject), shape(subject), body(subject, { depth: 2 })),
  delete: subject => http('delete', item(subject)),
  nestedUpdate: subject =>
    related(
      subject,
      () => true,
      (_, __, key) => {
        const many = isToMany(model[subject.name].relationships[key])
        const record = fc.record({ id: pick(allIds), name: pick(letters) })
        return http('patch', item(subject), undefined, fc.record({ [key]: many ? fc.tuple(record) : record }))
      },
    ),

  search: subject =>
    ifStored(subject, http('get', collection(subject), fc.record({ search: pick([...letters, 'lea']) }))),
  cursor: subject =>
    ifStored(
      subject,
      http(
        'get',
        collection(subject),
        fc.record({
          cursor: fc.constant(''),
          itemsPerPage: pick([1, 2]),
          sort: path(subject, isToOne),
        }),
      ).map(request => ({ ...request, follow: nextPage })),
    ),
  etag: subject =>
    fc.tuple(item(subject), body(subject, { depth: 0 })).map(([url, body]) => ({
      method: 'get',
      url,
      follow: ({ headers }) => ({ method: 'patch', url, body, headers: { 'if-match': headers.etag ?? '"none"' } }),
    })),
  bulk: (subject) => {
    const chosen = fc.record({ filter: fc.oneof(filter(subject, 1), fc.record({ id: few(id(subject)) })) })
    return ifStored(
      subject,
      fc.oneof(
        http('post', collection(subject), undefined, few(body(subject, { creates: true }))),
        http('patch', collection(subject), chosen, body(subject, {})),
        http('delete', collection(subject), chosen),
      ),
    )
  },

  relatedOne: subject => related(subject, isToOne, (target, urls) => http('get', urls, shape(target))),
  relatedList: subject => related(subject, isToMany, (target, urls) => http('get', urls, listing(target))),
  relatedGet: subject =>
    related(subject, isToMany, (target, urls) => http('get', below(urls, id(target)), shape(target))),
  relatedCreate: subject =>
    related(subject, isToMany, (target, urls) => http('post', urls, shape(target), body(target, { creates: true }))),
  relatedUpdate: subject =>
    related(subject, isToMany, (target, urls) =>
      http('patch', below(urls, id(target)), shape(target), body(target, {}))),
  relatedDelete: subject => related(subject, isToMany, (target, urls) => http('delete', below(urls, id(target)))),
  links: subject =>
    related(
      subject,
      ({ kind }) => kind === 'belongsToMany',
      (target, urls) =>
        fc.oneof(
          http('put', urls, undefined, fc.array(id(target), { maxLength: 2 })),
          http('put', below(urls, id(target))),
        ),
    ),

  custom: subject =>
    fc.oneof(
      http('get', below(item(subject), fc.constant('card'))),
      http('get', below(collection(subject), fc.constant('report'))),
      http('post', below(item(subject), fc.constant('rename'))),
    ),
  execute: subject =>
    fc.oneof(
      fc.record({ action: fc.constant('list'), params: listing(subject) }),
      fc.record({
        action: pick(['get', 'update', 'destroy']),
        params: fc.record(
          { filterByTk: id(subject), filter: filter(subject, 0), values: body(subject, {}) },
          { requiredKeys: ['filterByTk'] },
        ),
      }),
    ).map(execution => ({ execute: { resource: subject.name, ...execution } })),
  executeLinks: subject =>
    related(
      subject,
      () => true,
      (target, _, key) =>
        fc.record({
          resource: fc.constant(`${subject.name}.${key}`),
          action: pick(['set', 'add', 'remove']),
          params: fc.record({ associatedIndex: id(subject), filterByTk: id(target) }),
        }).map(execute => ({ execute })),
    ),
}

/** The requests of each generator that applies, marked with its name as `kind`. */
export function requestsByKind(auth, joins) {
  const tenant = auth?.session.tenant ?? 'p'
  const subjects = Object.entries(model).map(([name, { path }]) => ({ name, url: `/${path}`, tenant, joins }))
  const kinds = Object.entries(generators)
    .map(([kind, generate]) => [kind, subjects.flatMap(subject => generate(subject) ?? [])])
    .filter(([, requests]) => requests.length > 0)
  return new Map(kinds.map(([kind, requests]) => [kind, fc.oneof(...requests).map(request => ({ kind, ...request }))]))
}

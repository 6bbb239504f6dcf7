// The app that the leak test runs against, and what each caller may see and change in it.
import { z } from 'zod'
import { serve } from '../../support/api.js'
import { provided } from '../backends.js'

export const callers = {
  anonymous: null,
  member: { userId: 'u1', roles: ['tagger'], session: { tenant: 'a' } },
  neighbour: { userId: 'u2', roles: [], session: { tenant: 'b' } },
  admin: { userId: 'u3', roles: ['admin', 'tagger'], session: { tenant: 'a' } },
}

const writable = { create: 'either', update: 'either' }
const link = kind => (target, foreignKey, more) => ({ kind, target, foreignKey, writable, ...more })
const [belongsTo, hasOne, hasMany, belongsToMany] = ['belongsTo', 'hasOne', 'hasMany', 'belongsToMany'].map(link)

/** In an order in which each can refer to those before it. `Review` always has a provider. */
export const model = {
  Author: {
    path: 'authors',
    relationships: { books: hasMany('Book', 'authorId'), profile: hasOne('Profile', 'authorId') },
  },
  Profile: { path: 'profiles', keys: ['authorId'], relationships: { author: belongsTo('Author', 'authorId') } },
  Tag: {
    path: 'tags',
    relationships: { books: belongsToMany('Book', 'tagId', { through: 'book_tags', targetKey: 'bookId' }) },
  },
  Shelf: {
    path: 'shelves',
    relationships: { books: belongsToMany('Book', 'shelfId', { through: 'Placement', targetKey: 'bookId' }) },
  },
  Book: {
    path: 'books',
    keys: ['authorId'],
    relationships: {
      author: belongsTo('Author', 'authorId'),
      reviews: hasMany('Review', 'bookId'),
      tags: belongsToMany('Tag', 'bookId', { through: 'book_tags', targetKey: 'tagId' }),
      shelves: belongsToMany('Shelf', 'bookId', { through: 'Placement', targetKey: 'shelfId' }),
    },
  },
  Placement: { path: 'placements', keys: ['bookId', 'shelfId'], relationships: {} },
  Review: { path: 'reviews', keys: ['bookId'], relationships: { book: belongsTo('Book', 'bookId') } },
}

/** `secret` is hidden, `note` is for the owner and for admins, and only admins read `cost` or write `grade`. */
export const texts = ['name', 'secret', 'note', 'cost', 'grade']

const isAdmin = auth => auth?.roles.includes('admin') ?? false
const tenantsOf = auth => auth ? [auth.session.tenant, 'p'] : ['p']
const defaultRules = { Tag: { roles: ['tagger'] }, Review: 'authenticated' }
const isAdmitted = (auth, name) => name === 'Tag' ? auth?.roles.includes('tagger') : name !== 'Review' || auth

// What the rules below should come to, said without hydro.
export const maySee = (auth, name, row) => Boolean(isAdmitted(auth, name)) && tenantsOf(auth).includes(row.tenant)
export const mayChange = (auth, name, row) =>
  maySee(auth, name, row) && row.tenant === auth?.session.tenant && (!row.frozen || isAdmin(auth))
export const mayGrade = isAdmin
export const mayRead = (auth, row, field) =>
  field !== 'secret' && (isAdmin(auth) || (field !== 'cost' && (field !== 'note' || row.ownerId === auth?.userId)))

function scope({ auth, operation }) {
  if (['list', 'get', 'card', 'report'].includes(operation)) return { tenant: tenantsOf(auth) }
  return auth ? { tenant: auth.session.tenant } : false
}

function access(name) {
  const change = { ...name === 'Tag' && defaultRules.Tag, policy: 'mayChange' }
  const note = ({ auth, entity }) => isAdmin(auth) || (auth !== null && entity.ownerId === auth.userId)
  return {
    default: defaultRules[name] ?? 'public',
    operations: { update: change, delete: change, rename: change },
    scope,
    fields: { note: { read: note }, cost: { read: { roles: ['admin'] } }, grade: { write: { roles: ['admin'] } } },
  }
}

const customOperations = {
  card: { method: 'GET', loadEntity: true, handler: ({ entity }) => ({ card: { ...entity } }) },
  report: { method: 'GET', handler: ctx => ctx.db.list(ctx.resource, { where: scope(ctx) }) },
  rename: {
    scope: 'item',
    handler: ({ db, resource, params }) => db.update(resource, params.id, { name: 'renamed' }),
  },
}

/** Replaces an include with the whole record, as `db` returns it. */
async function attachAuthor({ db, result }) {
  if (result.author?.id) result.author = { ...await db.get('Author', result.author.id) }
  if (result.author?.id) result.writer = await db.get('Author', result.author.id)
}

/** The keys by which a client may name a restricted field of a resource whose schema renames them. */
const aliases = { Grade: 'grade', owner_id: 'ownerId', locked: 'frozen' }
const renaming = schema =>
  z.preprocess(
    body => Object.fromEntries(Object.entries(body).map(([key, value]) => [aliases[key] ?? key, value])),
    schema,
  )

/** Each of these takes a request down another path inside hydro. */
const extras = {
  Author: { hooks: { afterRead: ({ result }) => void (result.label = `by ${result.name}`) } },
  Book: { middlewares: ctx => ctx.action.mergeParams({ filter: { name: { $ne: 'banned' } } }) },
  Profile: { hooks: { afterRead: attachAuthor } },
  Shelf: { defaults: { list: { sort: ['-name'] } }, hooks: { afterList() {} } },
  Placement: { hooks: { beforeCreate: ({ input, auth }) => void (input.tenant ??= auth?.session.tenant) } },
}

/** The paths to each field of a resource, and through up to `depth` relationships that pass `follows`. */
export function pathsOf(name, follows, depth = 2) {
  const { keys = [], relationships } = model[name]
  const further = Object.entries(depth > 0 ? relationships : {})
    .filter(([, relationship]) => follows(relationship))
    .flatMap(([step, { target }]) => pathsOf(target, follows, depth - 1).map(path => `${step}.${path}`))
  return ['id', ...texts, 'tenant', ...keys, ...further]
}

export const isToOne = ({ kind }) => kind === 'belongsTo' || kind === 'hasOne'
export const isInDatabase = ({ target }) => target !== 'Review'

/** Without a URL, every resource has a provider. */
export function startApp(url) {
  let count = 0
  const text = z.string().optional()
  const resources = Object.entries(model).map(([name, { path, keys = [], relationships }]) => {
    const stored = url !== undefined && name !== 'Review'
    const listed = follows =>
      pathsOf(name, relationship => stored && isInDatabase(relationship) && follows(relationship)).filter(
        path => !path.endsWith('secret'),
      )
    const joined = Object.keys(relationships).filter(key => stored && isInDatabase(relationships[key]))
    return {
      name,
      path,
      schema: (name === 'Tag' || name === 'Review' ? renaming : schema => schema)(z.object({
        id: z.string().default(() => `new${++count}`),
        ...Object.fromEntries([...texts, 'tenant', 'ownerId'].map(field => [field, text])),
        ...Object.fromEntries(keys.map(key => [key, text.nullable()])),
        frozen: z.boolean().optional(),
        rank: z.number().optional(),
      })),
      relationships,
      hidden: ['secret', 'rank'],
      readOnly: ['ownerId', 'frozen'],
      filters: [...listed(() => true), ...joined],
      sortable: listed(isToOne),
      pagination: { default: 4, max: 20 },
      auth: access(name),
      customOperations,
      ...extras[name],
      ...stored && name === 'Shelf' && { position: { field: 'rank', scope: 'tenant' } },
      etag: true,
      ...stored
        ? { bulk: true, search: name === 'Shelf' ? ['name', 'cost', 'note'] : ['name', 'grade'] }
        : provided(),
    }
  })
  const api = serve({
    resources,
    database: { url: url ?? ':memory:' },
    dialects: ['rest', 'actions'],
    openapi: { enabled: false },
    auth: {
      provider: request => callers[request.headers.get('x-user')],
      policies: { mayChange: ({ auth, entity }) => !entity.frozen || isAdmin(auth) },
    },
  })
  return { ...api, restartIds: () => void (count = 0) }
}

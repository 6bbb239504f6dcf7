// An app with computed fields, aggregates, upserts and soft deletes, and what each caller may see and change in it.
import { z } from 'zod'
import { serve } from '../../../support/api.js'
import { callers } from '../app.js'

const writable = { create: 'either', update: 'either' }
const link = kind => (target, foreignKey, more) => ({ kind, target, foreignKey, writable, ...more })
const [belongsTo, hasOne, hasMany, belongsToMany] = ['belongsTo', 'hasOne', 'hasMany', 'belongsToMany'].map(link)
// A project can then be soft-deleted while its children stay.
const project = belongsTo('Project', 'projectId', { onDelete: 'setNull' })

/** Fields by who reads them, and by type. Each object has a `text` and a `number`. */
export const fields = {
  everyone: { text: 'name', number: 'points', object: 'info' },
  owner: { text: 'note', number: 'bonus', object: 'diary' },
  admin: { text: 'cost', number: 'salary', object: 'terms' },
  nobody: { text: 'secret', number: 'pin', object: 'vault' },
}

export const eachField = valueOf =>
  Object.fromEntries(Object.values(fields).flatMap(Object.entries).map(([type, field]) => [field, valueOf(type)]))

/** `[who reads it, its type, its definition]`. */
const rollupsOver = (name, relationship) => ({
  [`${name}Count`]: ['everyone', 'number', { count: relationship }],
  [`${name}Points`]: ['everyone', 'number', { sum: `${relationship}.points` }],
  [`${name}Name`]: ['everyone', 'text', { max: `${relationship}.info.text` }],
  [`${name}Note`]: ['owner', 'text', { min: `${relationship}.note` }],
  [`${name}Salary`]: ['admin', 'number', { avg: `${relationship}.salary` }],
  [`${name}Terms`]: ['admin', 'text', { max: `${relationship}.terms.text` }],
})

/** In an order in which each can refer to those before it. Only taggers reach a `Label`. */
export const model = {
  Label: {
    path: 'labels',
    softDelete: true,
    relationships: { projects: belongsToMany('Project', 'labelId', { through: 'Labelling', targetKey: 'projectId' }) },
    rollups: rollupsOver('project', 'projects'),
  },
  Topic: {
    path: 'topics',
    relationships: { projects: belongsToMany('Project', 'topicId', { through: 'topic_links', targetKey: 'projectId' }) },
    rollups: { isUsed: ['everyone', 'boolean', { exists: 'projects' }] },
  },
  Project: {
    path: 'projects',
    softDelete: true,
    relationships: {
      tasks: hasMany('Task', 'projectId', { orphans: 'delete' }),
      brief: hasOne('Brief', 'projectId', { orphans: 'delete' }),
      labels: belongsToMany('Label', 'projectId', { through: 'Labelling', targetKey: 'labelId', connectBy: 'name' }),
      topics: belongsToMany('Topic', 'projectId', { through: 'topic_links', targetKey: 'topicId', connectBy: 'name' }),
    },
    rollups: {
      ...rollupsOver('task', 'tasks'),
      ...rollupsOver('label', 'labels'),
      topicCount: ['everyone', 'number', { count: 'topics' }],
      briefName: ['everyone', 'text', { min: 'brief.name' }],
      hasMine: ['everyone', 'boolean', { exists: 'tasks', where: ({ auth }) => auth ? { ownerId: auth.userId } : false }],
      // Only its own rule guards this one.
      wellPaid: ['admin', 'number', { count: 'tasks', where: { salary: { $gt: 1 } } }],
    },
  },
  Task: {
    path: 'tasks',
    softDelete: true,
    keys: ['projectId'],
    relationships: { project },
    rollups: { projectCost: ['admin', 'text', { max: 'project.cost' }], isPlanned: ['everyone', 'boolean', { exists: 'project' }] },
  },
  Brief: { path: 'briefs', keys: ['projectId'], relationships: { project }, rollups: {} },
  Labelling: {
    path: 'labellings',
    keys: ['projectId', 'labelId'],
    relationships: { project, label: belongsTo('Label', 'labelId', { onDelete: 'setNull' }) },
    rollups: {},
  },
}

const isAdmin = auth => auth?.roles.includes('admin') ?? false
const tenantsOf = auth => auth ? [auth.session.tenant, 'p'] : ['p']
const isOwn = (auth, row) => row.tenant === auth?.session.tenant

// What the rules below should come to, said without hydro.
const mayRestore = (auth, name, row) => isOwn(auth, row) && (name !== 'Task' || isAdmin(auth))
export const maySee = (auth, name, row) =>
  (name !== 'Label' || Boolean(auth?.roles.includes('tagger')))
  && tenantsOf(auth).includes(row.tenant)
  && (!row.deletedAt || mayRestore(auth, name, row))
export const mayChange = (auth, name, row) =>
  maySee(auth, name, row) && isOwn(auth, row) && (!row.frozen || isAdmin(auth))
export const mayRead = (auth, row, readers) =>
  readers === 'everyone'
  || (readers !== 'nobody' && isAdmin(auth))
  || (readers === 'owner' && row.ownerId === auth?.userId)
export const maySetLevel = isAdmin

function access(name) {
  const tagger = name === 'Label' && { roles: ['tagger'] }
  const change = { ...tagger, policy: 'mayChange' }
  const admin = { roles: ['admin'] }
  const owner = ({ auth, entity }) => isAdmin(auth) || (auth !== null && entity.ownerId === auth.userId)
  const readBy = (read, names) => Object.fromEntries(names.map(field => [field, { read }]))
  return {
    default: tagger || 'public',
    operations: {
      update: change,
      delete: change,
      ...model[name].softDelete && { restore: name === 'Task' ? admin : tagger || 'authenticated' },
    },
    scope({ auth, operation }) {
      if (operation === 'list' || operation === 'get') return { tenant: tenantsOf(auth) }
      return auth ? { tenant: auth.session.tenant } : false
    },
    fields: {
      ...readBy(owner, [...Object.values(fields.owner), 'noteCopy']),
      ...readBy(admin, [...Object.values(fields.admin), 'costCopy', ...name === 'Project' ? ['wellPaid'] : []]),
      level: { write: admin },
    },
  }
}

const copyOf = field => ({ schema: z.string(), get: record => `${record[field]}!` })
export const getters = { nameCopy: copyOf('name'), noteCopy: copyOf('note'), costCopy: copyOf('cost') }

const extras = {
  // The order of a list mustn't tell what its sort can't show.
  Label: { unique: [['tenant', 'name']], defaults: { list: { sort: ['-projectSalary'] } } },
  // With the default `filters` and `sortable`.
  Topic: { unique: ['name'], filters: undefined, sortable: undefined },
}

export const isToOne = ({ kind }) => kind === 'belongsTo' || kind === 'hasOne'

/** `{ path, type, readers }` of each scalar of a resource, and behind the relationships that pass `follows`. */
export function pathsOf(name, follows = () => false) {
  const { rollups, relationships } = model[name]
  return [
    ...Object.entries(fields).flatMap(([readers, names]) => ['text', 'number'].flatMap(type =>
      [names[type], `${names.object}.${type}`].map(path => ({ path, type, readers })))),
    ...Object.entries(rollups).map(([path, [readers, type]]) => ({ path, type, readers, isRollup: true })),
    ...Object.entries(relationships).filter(([, link]) => follows(link)).flatMap(([step, { target }]) =>
      pathsOf(target).map(entry => ({ ...entry, path: `${step}.${entry.path}`, isRelated: true }))),
  ]
}

/** `more` is added to every resource. */
export function startApp(url, more) {
  let ids = { prefix: 'new', count: 0 }
  const text = z.string().optional()
  // The bounds let `$inc` fail for some stored numbers and not for others.
  const number = z.int().min(0).max(4).optional()
  const types = { text, number, object: z.object({ text, number }).optional() }
  const resources = Object.entries(model).map(([name, { path, keys = [], relationships, rollups, softDelete }]) => {
    const listed = follows => pathsOf(name, follows).filter(({ readers }) => readers !== 'nobody').map(({ path }) => path)
    return {
      name,
      path,
      schema: z.object({
        id: z.string().default(() => ids.prefix + ++ids.count),
        ...eachField(type => types[type]),
        ...Object.fromEntries(keys.map(key => [key, text.nullable()])),
        tenant: text,
        ownerId: text,
        level: number,
        frozen: z.boolean().optional(),
        updatedAt: z.date(),
        ...softDelete && { deletedAt: z.date().optional() },
      }),
      relationships,
      computed: { ...getters, ...Object.fromEntries(Object.entries(rollups).map(([key, parts]) => [key, parts[2]])) },
      hidden: Object.values(fields.nobody),
      readOnly: ['ownerId', 'frozen'],
      filters: ['id', ...listed(() => true)],
      sortable: listed(isToOne),
      search: ['name', 'note', 'cost', 'info.text', 'diary.text', 'terms.text', ...keys.length === 1 ? ['project.name'] : []],
      insensitive: Object.values(fields).map(({ text }) => text),
      pagination: { default: 4, max: 20 },
      auth: access(name),
      hooks: { beforeCreate: ({ input, auth }) => void (input.tenant ??= auth?.session.tenant) },
      aggregate: true,
      bulk: true,
      etag: true,
      upsert: true,
      ...softDelete && { softDelete: 'deletedAt' },
      ...extras[name],
      ...more,
    }
  })
  const api = serve({
    resources,
    database: { url },
    dialects: ['rest', 'actions'],
    openapi: { enabled: false },
    auth: {
      provider: request => callers[request.headers.get('x-user')],
      policies: { mayChange: ({ auth, entity }) => !entity.frozen || isAdmin(auth) },
    },
  })
  return { ...api, restartIds: (prefix = 'new') => void (ids = { prefix, count: 0 }) }
}

// A blog with every kind of relationship, on a real server, and NocoBase's own client for it.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { APIClient } from '@nocobase/sdk'
import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'

const id = z.number().int().optional()
const key = z.number().int().nullish()
const link = (kind, target, foreignKey, more) => ({
  kind,
  target,
  foreignKey,
  writable: { create: 'either', update: 'either' },
  ...more,
})

const resources = {
  User: {
    schema: z.object({ id, email: z.string() }),
    unique: ['email'],
    relationships: { profile: link('hasOne', 'Profile', 'userId') },
  },
  Profile: { schema: z.object({ id, bio: z.string(), userId: key }) },
  Tag: { schema: z.object({ id: z.string(), name: z.string().optional() }) },
  Post: {
    schema: z.object({ id, title: z.string().min(1), status: z.string().default('draft'), userId: key }),
    filters: ['title', 'status', 'user.email'],
    relationships: {
      user: link('belongsTo', 'User', 'userId', { onDelete: 'setNull' }),
      comments: link('hasMany', 'Comment', 'postId'),
      tags: link('belongsToMany', 'Tag', 'postId', { through: 'post_tags', targetKey: 'tagId' }),
    },
  },
  Comment: {
    schema: z.object({ id, text: z.string(), postId: key }),
    relationships: { post: link('belongsTo', 'Post', 'postId', { onDelete: 'cascade' }) },
  },
}

const records = {
  User: [{ email: 'ann@gmail.com' }, { email: 'bob@example.com' }],
  Profile: [{ bio: 'Writes', userId: 1 }, { bio: 'Reads' }],
  Tag: [{ id: 'a' }, { id: 'b' }, { id: 'c:d' }],
  Post: [
    { title: 'One', status: 'published', userId: 1, tags: ['a', 'b'] },
    { title: 'Two', userId: 2 },
    { title: 'Three' },
  ],
  Comment: [
    { text: 'x', postId: 1 },
    { text: 'y', postId: 1 },
    { text: 'z', postId: 2 },
  ],
}

/** `changes` are further keys for each resource, by its name. */
export function blogOptions(changes = {}, options = {}) {
  return {
    resources: Object.entries(resources).map(([name, resource]) => ({ name, ...resource, ...changes[name] })),
    dialects: ['rest', 'actions'],
    auth: { provider: headerAuth, defaultAccess: 'public' },
    ...options,
  }
}

export async function seed(db) {
  for (const [name, list] of Object.entries(records)) for (const record of list) await db.create(name, record)
}

export async function blog(changes, options) {
  const api = await listen(serve(blogOptions(changes, options)))
  await seed(api.db)
  return api
}

/** Adds `sdk`, which reaches the app over HTTP. */
export async function listen(api) {
  const server = createServer(api.hydro.handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return { ...api, sdk: new APIClient({ baseURL: `http://127.0.0.1:${server.address().port}/api`, proxy: false }) }
}

export async function snapshot(db) {
  const all = {}
  for (const name of Object.keys(resources)) {
    all[name] = (await db.list(name, { include: name === 'Post' ? 'tags' : undefined })).items
  }
  return all
}

export const data = async call => (await call).data.data
export const ids = async call => (await data(call)).map(record => record.id)

/** The status and the first error of a call that must fail. */
export const refusal = call =>
  call.then(
    ({ data }) => Promise.reject(new Error(`It was served: ${JSON.stringify(data)}`)),
    ({ response: { status, data } }) => ({ status, ...data.errors[0] }),
  )

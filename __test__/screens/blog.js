// A small blog, which each test changes as it needs.
import { z } from 'zod'

export const either = { create: 'either', update: 'either' }

const definitions = {
  User: {
    schema: z.object({ id: z.string(), name: z.string(), country: z.string().optional() }),
    relationships: { posts: { kind: 'hasMany', target: 'Post', foreignKey: 'userId' } },
  },
  Tag: { schema: z.object({ id: z.int(), name: z.string().trim().toLowerCase() }), unique: ['name'] },
  Post: {
    schema: z.object({
      id: z.string(),
      title: z.string(),
      summary: z.string().optional(),
      views: z.int().min(0).default(0),
      userId: z.string().optional(),
    }),
    relationships: {
      user: { kind: 'belongsTo', target: 'User', foreignKey: 'userId' },
      comments: { kind: 'hasMany', target: 'Comment', foreignKey: 'postId', writable: either },
      tags: { kind: 'belongsToMany', target: 'Tag', through: 'post_tags', foreignKey: 'postId', targetKey: 'tagId', writable: either },
    },
  },
  Comment: {
    schema: z.object({
      id: z.int(),
      postId: z.string(),
      score: z.int().default(0),
      approved: z.boolean().default(true),
    }),
    relationships: { post: { kind: 'belongsTo', target: 'Post', foreignKey: 'postId' } },
  },
}

/** Each change may add `fields` to a schema, and options to `relationships`. */
export function blog(changes = {}) {
  return Object.entries(definitions).map(([name, { schema, relationships, ...definition }]) => {
    const { fields = {}, relationships: options = {}, ...rest } = changes[name] ?? {}
    const related = Object.entries(relationships ?? {}).map(([key, each]) => [key, { ...each, ...options[key] }])
    return { name, ...definition, schema: schema.extend(fields), relationships: Object.fromEntries(related), ...rest }
  })
}

export const records = {
  User: [{ id: 'ann', name: 'Ann', country: 'NO' }, { id: 'bob', name: 'Bob', country: 'SE' }],
  Tag: [{ name: 'rust' }, { name: 'vue' }],
  Post: [
    { id: 'a', title: 'A', views: 10, userId: 'ann', tags: [1, 2] },
    { id: 'b', title: 'B', views: 5, userId: 'bob', tags: [1] },
    { id: 'c', title: 'C', views: 1, userId: 'ann' },
  ],
  Comment: [
    { postId: 'a', score: 1 },
    { postId: 'b', score: 2 },
    { postId: 'b', score: 4 },
    { postId: 'b', score: 9, approved: false },
  ],
}

export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))
export const statuses = answers => answers.map(({ status }) => status).sort()
export const column = ({ body }, field) => body.map(record => record[field])

import { defineResource } from '#hydro'
import { z } from 'zod'

export const post = defineResource({
  name: 'Post',
  schema: z.object({
    id: z.int(),
    title: z.string(),
    state: z.enum(['draft', 'live']).default('draft'),
    views: z.int().default(0),
    bytes: z.bigint().optional(),
    pinned: z.boolean().optional(),
    rank: z.int().optional(),
    writerId: z.int().optional(),
    createdAt: z.date(),
    deletedAt: z.date().optional(),
  }),
  hidden: ['rank'],
  relationships: {
    writer: { kind: 'belongsTo', target: 'Writer', foreignKey: 'writerId' },
    comments: { kind: 'hasMany', target: 'Comment', foreignKey: 'postId', writable: { update: 'nested' } },
    topics: {
      kind: 'belongsToMany',
      target: 'Topic',
      through: 'post_topics',
      foreignKey: 'postId',
      targetKey: 'topicId',
      select: ['name', 'uses'],
      writable: { create: 'either', update: 'either' },
      connectBy: 'name',
    },
  },
  computed: {
    commentCount: { count: 'comments', where: { approved: true } },
    shout: { schema: z.string(), get: record => record.title.toUpperCase() },
  },
  aggregate: true,
  upsert: true,
  softDelete: 'deletedAt',
  bulk: true,
  etag: true,
})

export const comment = defineResource({
  name: 'Comment',
  schema: z.object({
    id: z.int(),
    body: z.string(),
    approved: z.boolean(),
    stars: z.int(),
    weight: z.bigint(),
    postId: z.int(),
    parentId: z.int().optional(),
    createdAt: z.date(),
  }),
  filters: ['approved', 'stars', 'parent.body', 'replies.stars', 'replies', 'replyCount'],
  sortable: ['stars'],
  relationships: {
    parent: { kind: 'belongsTo', target: 'Comment', foreignKey: 'parentId' },
    replies: { kind: 'hasMany', target: 'Comment', foreignKey: 'parentId' },
  },
  computed: { replyCount: { count: 'replies' }, answered: { exists: 'replies' } },
  aggregate: true,
})

export const topic = defineResource({
  name: 'Topic',
  schema: z.object({ id: z.int(), name: z.string(), colour: z.string() }),
  relationships: {
    posts: { kind: 'belongsToMany', target: 'Post', through: 'post_topics', foreignKey: 'topicId', targetKey: 'postId' },
  },
  computed: { uses: { count: 'posts' }, used: { exists: 'posts' } },
  auth: { default: 'authenticated' },
})

export const writer = defineResource({
  name: 'Writer',
  schema: z.object({
    id: z.int(),
    age: z.int(),
    address: z.object({
      city: z.string(),
      zip: z.int().optional(),
      lines: z.array(z.string()),
      geo: z.object({ at: z.object({ lat: z.number(), more: z.object({ deep: z.int() }) }) }).nullable(),
    }).optional(),
    phones: z.array(z.object({ kind: z.string(), number: z.string() })),
    notes: z.record(z.string(), z.string()),
    keys: z.object({ secret: z.string() }),
  }),
  hidden: ['keys'],
  relationships: { posts: { kind: 'hasMany', target: 'Post', foreignKey: 'writerId' } },
  aggregate: ['age', 'address.city'],
})

export const digest = defineResource({
  name: 'Digest',
  schema: z.object({ id: z.string() }),
  relationships: {
    comments: { kind: 'hasMany', target: 'Comment', foreignKey: 'body' },
    topics: { kind: 'hasMany', target: 'Topic', foreignKey: 'colour' },
  },
  computed: {
    stars: { sum: 'comments.stars' },
    weight: { sum: 'comments.weight' },
    mean: { avg: 'comments.stars' },
    first: { min: 'comments.createdAt' },
    best: { max: 'comments.stars' },
    mine: { exists: 'comments', where: ({ auth }) => auth ? { body: auth.userId } : false },
    topicCount: { count: 'topics' },
    due: { schema: z.object({ at: z.date() }), get: () => ({ at: new Date() }) },
    hint: { schema: z.string().optional(), get: (record, ctx) => ctx.auth ? record.id : undefined },
    cost: { schema: z.number(), get: () => 1 },
  },
  auth: { fields: { cost: { read: ctx => ctx.entity?.id === '1' } } },
})

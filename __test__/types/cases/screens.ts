import { type Client, createClient, type ListQuery, type ResourceRecord, type UpdateInput } from '@muffe/hydro/client'
import { createHydro, defineResource } from '@muffe/hydro/core'
import { z } from 'zod'
import * as blog from './blog'
import type * as library from './library'
import { typeOf } from './same'

type Blog = typeof blog
const api = createClient<Blog>({ baseURL: '/api' })
declare const old: Client<typeof library>
declare const flag: boolean
createHydro({ resources: Object.values(blog) })

type Post = ResourceRecord<Blog, 'posts'>
type Comment = ResourceRecord<Blog, 'comments'>
type Writer = ResourceRecord<Blog, 'writers'>

// Computed fields
typeOf(await api.digests.get('1')).is<{
  id: string
  stars: number
  weight: string
  mean: number | null
  first: string | null
  best: number | null
  mine: boolean
  topicCount?: number
  due: { at: string }
  hint?: string | undefined
  cost?: number
}>()
typeOf((await api.posts.create({ title: 'a' })).commentCount).is<number>()
typeOf(await api.posts.get(1, { fields: ['shout', 'comments.answered'] })).is<{ shout: string, comments: { answered: boolean }[] }>()
typeOf((await api.posts.get(1, { include: 'topics' })).topics).is<{ name: string, uses: number }[]>()
api.posts.list({ where: { commentCount: { $gt: 1 } }, sort: '-commentCount' })
api.digests.list({ where: { first: { $lt: new Date() }, mine: true, weight: { $gt: '1' } } })
api.comments.list({ where: { replyCount: 0 } })
// @ts-expect-error a count is a number
api.posts.list({ where: { commentCount: 'many' } })
// @ts-expect-error a getter is no filter
api.posts.list({ where: { shout: 'A' } })
// @ts-expect-error nor a sort
api.posts.list({ sort: 'shout' })
// @ts-expect-error not in filters
api.comments.list({ where: { answered: true } })
// @ts-expect-error not in sortable
api.comments.list({ sort: 'replyCount' })
// @ts-expect-error not writable
api.posts.update(1, { commentCount: 1 })
// @ts-expect-error neither a field nor a computed one
defineResource({ name: 'A', schema: z.object({ id: z.int() }), computed: { n: { count: 'b' } }, auth: { fields: { m: { read: 'deny' } } } })
// @ts-expect-error the same, with no computed field
defineResource({ name: 'A', schema: z.object({ id: z.int() }), auth: { fields: { m: { read: 'deny' } } } })

// Options in an include
typeOf(await api.posts.get(1, {
  fields: 'title',
  include: {
    writer: true,
    topics: false,
    comments: {
      where: { approved: true, $or: [{ stars: { $gt: 3 } }, { stars: undefined }] },
      sort: '-stars',
      limit: 3,
      fields: ['id', 'body'],
      include: { replies: { limit: 2, fields: 'stars', include: ['parent'] } },
    },
  },
})).is<{
  title: string
  writer: Writer | null
  comments: { id: number, body: string, replies: { stars: number, parent: Comment | null }[] }[]
}>()
typeOf((await api.posts.list({ include: { comments: { limit: 1 } } })).items[0]!.comments).is<Comment[]>()
typeOf(await api.posts.get(1, { fields: 'id', include: { writer: flag } })).is<{ id: number, writer?: Writer | null }>()
typeOf(await api.posts.get(1, { include: {} })).is<Post>()
typeOf((await api.posts.withETag.get(1, { include: { topics: { fields: 'name' } } })).record.topics).is<{ name: string }[]>()
for await (const { posts } of api.writers.iterate({ include: { posts: { include: 'comments.replies' } } })) {
  typeOf(posts[0]!.comments[0]!.replies).is<Comment[]>()
}
api.posts.list({ include: { topics: { where: { name: 'a' }, sort: '-uses' } } })
declare const where: ListQuery<Blog, 'comments'>['where']
api.posts.list({ include: { comments: { where, include: { replies: { where } } } } })
createClient({ baseURL: '/api' }).any!.list({ include: { a: { where: { b: 1 }, limit: 1, include: { c: true } } } })
// @ts-expect-error no such relationship
api.posts.list({ include: { coments: true } })
// @ts-expect-error no such relationship, beside one that there is
api.posts.list({ include: { writer: true, coments: true } })
// @ts-expect-error no such path
api.posts.list({ include: 'coments' })
// @ts-expect-error no such nested path
api.posts.list({ include: { comments: { include: ['replys'] } } })
// @ts-expect-error no such option
api.posts.list({ include: { comments: { limit: 1, page: 2 } } })
// @ts-expect-error not in the target's filters
api.posts.list({ include: { comments: { where: { stars: 1, body: 'a' } } } })
// @ts-expect-error the same, far down
api.posts.list({ include: { comments: { include: { replies: { where: { $or: [{ stars: 1, body: 'a' }] } } } } } })
// @ts-expect-error a number field
api.posts.list({ include: { comments: { where: { stars: 'a' } } } })
// @ts-expect-error not in the target's sortable
api.posts.list({ include: { comments: { sort: 'body' } } })
// @ts-expect-error a to-one has no limit
api.posts.list({ include: { writer: { limit: 1 } } })
// @ts-expect-error not selected
api.posts.list({ include: { topics: { fields: 'colour' } } })
// @ts-expect-error not selected, so no filter
api.posts.list({ include: { topics: { where: { name: 'a', colour: 'red' } } } })
// @ts-expect-error not selected, so no sort
api.posts.list({ include: { topics: { sort: 'colour' } } })
// @ts-expect-error deeper than the limit
api.posts.list({ include: { comments: { include: { replies: { include: { replies: { include: 'replies' } } } } } } })

// Paths keep working with type arguments, in generic code and in `Parameters`.
typeOf((await api.posts.get<'writer'>(1, { include: ['writer'] })).writer).is<Writer | null>()
export const including = <Path extends 'writer' | 'comments'>(include: Path[]) => api.posts.list({ include })
typeOf((await including(['comments'])).items[0]!.comments).is<Comment[]>()
declare const anyQuery: Parameters<typeof api.posts.get>[1]
typeOf((await api.posts.get(1, anyQuery)).comments[0]!.body).is<string>()

// Inside JSON
api.writers.list({ where: { 'address.city': { $startsWith: 'O' }, 'address.geo.at.lat': { $gt: 1 }, 'address.lines': { $anyOf: 'a' } } })
api.writers.list({ sort: ['-address.zip', 'address.geo.at.lat'] })
typeOf(await api.writers.get(1, { fields: ['address.city', 'address.zip', 'phones.kind'] }))
  .is<{ address?: { city: string, zip?: number | undefined } | undefined, phones: { kind: string }[] }>()
typeOf((await api.writers.get(1, { fields: 'address.geo.at.lat' })).address!.geo).is<{ at: { lat: number } } | null>()
typeOf((await api.writers.get(1, { fields: ['address', 'address.city'] })).address).is<Writer['address']>()
typeOf((await api.posts.get(1, { fields: 'writer.address.city' })).writer!.address).is<{ city: string } | undefined>()
// @ts-expect-error no such key
api.writers.list({ where: { 'address.town': 'a' } })
// @ts-expect-error it takes a number
api.writers.list({ where: { 'address.zip': 'a' } })
// @ts-expect-error more than four keys
api.writers.list({ where: { 'address.geo.at.more.deep': 1 } })
// @ts-expect-error through a list
api.writers.list({ where: { 'phones.kind': 'a' } })
// @ts-expect-error the schema names no keys
api.writers.list({ where: { 'notes.any': 'a' } })
// @ts-expect-error inside a hidden field
api.writers.list({ fields: 'keys.secret' })
// @ts-expect-error not a scalar
api.writers.list({ sort: 'address.lines' })
// @ts-expect-error not in filters
old.books.list({ where: { 'size.width': 1 } })

// Aggregates
typeOf(await api.posts.aggregate({
  where: { state: 'live' },
  groupBy: ['state', 'createdAt:month', 'pinned'],
  sum: ['views', 'bytes'],
  avg: 'commentCount',
  min: 'createdAt',
  max: ['title', 'bytes'],
  sort: ['-count', 'createdAt:month', '-sum.views'],
  page: 1,
  itemsPerPage: 5,
  deleted: 'only',
})).is<{
  items: {
    group: { 'state': 'draft' | 'live' | null, 'createdAt:month': string | null, 'pinned': boolean | null }
    count: number
    sum: { views: number, bytes: string }
    avg: { commentCount: number | null }
    min: { createdAt: string | null }
    max: { title: string | null, bytes: string | null }
  }[]
  total: number
  hasMore: boolean
}>()
typeOf((await api.posts.aggregate()).items[0]!).is<{ group: Record<never, never>, count: number }>()
typeOf((await api.comments.aggregate({ groupBy: 'parent.body' })).items[0]!.group).is<{ 'parent.body': string | null }>()
api.writers.aggregate({ groupBy: 'address.city', avg: 'age' })
// @ts-expect-error not in its list
api.writers.aggregate({ sum: 'address.zip' })
// @ts-expect-error not in filters
api.comments.aggregate({ groupBy: 'body' })
// @ts-expect-error through a to-many
api.comments.aggregate({ sum: 'replies.stars' })
// @ts-expect-error a relationship
api.comments.aggregate({ groupBy: 'replies' })
// @ts-expect-error a getter is no column
api.posts.aggregate({ groupBy: 'shout' })
// @ts-expect-error a hidden field
api.posts.aggregate({ sum: 'rank' })
// @ts-expect-error not a number
api.posts.aggregate({ sum: 'title' })
// @ts-expect-error a boolean has no maximum
api.posts.aggregate({ max: 'pinned' })
// @ts-expect-error not a time
api.posts.aggregate({ groupBy: 'state:year' })
// @ts-expect-error not asked for
api.posts.aggregate({ sum: 'views', sort: 'avg.views' })
// @ts-expect-error no such option
api.posts.aggregate({ include: 'writer' })
// @ts-expect-error it has no aggregate
api.topics.aggregate()

// upsert and soft delete
typeOf(await api.posts.upsert(1, { title: 'a' }, { ifMatch: '"1"' })).is<Post>()
typeOf(await api.posts.withETag.upsert(1, { title: 'a' })).is<{ record: Post, etag: string }>()
api.posts.upsert(1, { title: 'a' }, { ifNoneMatch: '*' })
typeOf(await api.posts.restore(1, { headers: {} })).is<Post>()
api.posts.list({ deleted: 'only' })
api.posts.iterate({ deleted: 'only' })
// @ts-expect-error the title is missing
api.posts.upsert(1, {})
// @ts-expect-error the id is in the URL
api.posts.upsert(1, { id: 2, title: 'a' })
// @ts-expect-error it has no upsert
void old.books.withETag.upsert
// @ts-expect-error the server stamps it
api.posts.update(1, { deletedAt: new Date() })
// @ts-expect-error only `db` takes it
api.posts.list({ deleted: 'with' })
// @ts-expect-error it has no soft delete
api.topics.list({ deleted: 'only' })
typeOf({} as keyof typeof api.topics).is<'list' | 'iterate' | 'get' | 'create' | 'update' | 'delete'>()

export const kept = defineResource({ ...blog.post, endpoints: { delete: false, list: false } })
typeOf({} as keyof Client<typeof kept>['posts'] & ('aggregate' | 'upsert' | 'restore')).is<'upsert'>()

// $inc and null
api.posts.update(1, { views: { $inc: -1 }, bytes: { $inc: '9007199254740993' }, pinned: null })
api.posts.update(1, { views: { $inc: 1 } }, { merge: true })
api.posts.update(1, { comments: [{ id: 1, stars: { $inc: 1 }, parentId: null }] })
api.posts.updateMany({ where: { state: 'live' } }, { views: { $inc: 1 } })
typeOf({} as UpdateInput<Blog, 'posts'>['views']).is<number | undefined>()
// @ts-expect-error it takes a number
api.posts.update(1, { views: { $inc: '1' } })
// @ts-expect-error not a number field
api.posts.update(1, { title: { $inc: 1 } })
// @ts-expect-error the id is no counter
api.posts.update(1, { id: { $inc: 1 } })
// @ts-expect-error a foreign key
api.posts.update(1, { writerId: { $inc: 1 } })
// @ts-expect-error a foreign key that only the other side declares
api.comments.update(1, { postId: { $inc: 1 } })
// @ts-expect-error a hidden field
api.posts.update(1, { rank: { $inc: 1 } })
// @ts-expect-error not at the top
api.writers.update(1, { address: { zip: { $inc: 1 } } }, { merge: true })
// @ts-expect-error not in a create
api.posts.create({ title: 'a', views: { $inc: 1 } })
// @ts-expect-error a required field
api.posts.update(1, { title: null })
export const remote = defineResource({
  name: 'Remote',
  schema: z.object({ id: z.string(), note: z.string().optional() }),
  processor: { update: ctx => ctx.input },
})
// @ts-expect-error only the store clears a field
createClient<typeof remote>({ baseURL: '/api' }).remotes.update('1', { note: null })

// The fields of a union's options
export const shape = defineResource({
  name: 'Shape',
  schema: z.discriminatedUnion('kind', [
    z.object({ id: z.int(), kind: z.literal('circle'), radius: z.number(), label: z.string().optional() }),
    z.object({ id: z.int(), kind: z.literal('square'), side: z.number() }),
  ]),
  aggregate: ['side'],
})
const { shapes } = createClient<typeof shape>({ baseURL: '/api' })
shapes.update(1, { radius: { $inc: 1 }, label: null })
typeOf((await shapes.aggregate({ sum: 'side' })).items[0]!.sum.side).is<number>()
// @ts-expect-error its option requires it
shapes.update(1, { side: null })

// connectBy
api.posts.create({ title: 'a', topics: [{ name: 'old' }, { name: 'new', colour: 'red' }, 3] })
api.posts.update(1, { topics: [{ name: 'old' }] })
// @ts-expect-error not the key
api.posts.create({ title: 'a', topics: [{ colour: 'red' }] })

// A custom operation keeps its name.
const own = {
  aggregate: { input: z.object({ by: z.string() }), output: z.number(), handler: () => 1 },
  upsert: { input: z.object({ text: z.string() }), output: z.string(), handler: () => '' },
  restore: { scope: 'item', input: z.object({ version: z.int() }), handler: () => {} },
} as const
const page = defineResource({ name: 'Page', schema: z.object({ id: z.string() }), customOperations: own })
export const both = defineResource({ ...page, aggregate: true, upsert: true })
const { pages } = createClient<typeof page>({ baseURL: '/api' })
typeOf(await pages.aggregate({ by: 'a' })).is<number>()
typeOf(await pages.upsert({ text: 'a' })).is<string>()
typeOf(await pages.restore('1', { version: 1 })).is<unknown>()
typeOf(await old.note.aggregate!('any', 'thing')).is<unknown>()
typeOf(await createClient<typeof both>({ baseURL: '/api', operations: { pages: { aggregate: {} } } }).pages.aggregate({ by: 'a' })).is<number>()
createClient<Blog>({ baseURL: '/api', operations: { posts: { aggregate: false, upsert: false } } })
// @ts-expect-error the built-in route would answer
createClient<typeof both>({ baseURL: '/api' })
// @ts-expect-error it has such an operation
createClient<typeof both>({ baseURL: '/api', operations: { pages: { aggregate: {}, upsert: false } } })

import { type Context, type Database, defineMigration, defineSeed, useHydro } from '#hydro'
import { typeOf } from '../cases/same'

const { db } = useHydro()
declare const ctx: Context

// A record is whole: it has hidden and guarded fields, real dates and big integers, and no computed fields.
const book = (await db.books.get('b1'))!
typeOf(book.id).is<string>()
typeOf(book.cost).is<number | undefined>()
typeOf(book.createdAt).is<Date>()
typeOf((await db.authors.findOne({ email: 'a@example.com' }))!.salary).is<number>()
typeOf(await db.teams.get(1))
  .is<{ id: number, slug: string, name: string, credit: bigint, deletedAt?: Date | undefined } | null>()
typeOf(await db.notes.get('n1')).is<{ id: string, text: string } | null>()
typeOf((await db['shelf-categories'].list()).total).is<number>()
// @ts-expect-error there is no such resource
await db.boks.get('b1')
// @ts-expect-error its path is `people`
await db.persons.get('1')
// @ts-expect-error a book's id is text
await db.books.get(1)
// @ts-expect-error the record may be missing
void (await db.books.get('b1')).title
// @ts-expect-error it wasn't included
void book.author

// A filter may name any field, whatever `filters` lists.
await db.books.list({ where: { 'cost': { $gt: 3 }, 'size.width': 2, '$or': [{ genres: { $anyOf: 'sf' } }, { year: null }] } })
await db.books.list({ where: { 'author': { salary: { $gt: 1 } }, 'author.email': 'a', 'tags': { $exists: true } } })
await db.books.count({ createdAt: { $lt: new Date() } })
await db.teams.count({ size: { $gt: 1 }, credit: { $gte: 5n } }, { deleted: 'with' })
await db.notes.list({ where: { anything: 1 }, sort: 'anything', include: 'anything' })
// @ts-expect-error no such field
await db.books.list({ where: { titel: 'Dune' } })
// @ts-expect-error no such field, beside one that exists
await db.books.count({ year: 1, titel: 'Dune' })
// @ts-expect-error a year is a number
await db.books.findOne({ year: 'old' })
// @ts-expect-error no such field of an author
await db.books.count({ author: { nam: 'a' } })
// @ts-expect-error a getter has no column
await db.teams.count({ rank: 1 })
// @ts-expect-error a book is deleted for good
await db.books.count({}, { deleted: 'with' })
// @ts-expect-error the filter is missing
await db.books.findOne()

// The tree of `ctx.query.where`, in both forms.
await db.books.count(ctx.query.where)
await db.books.list({ sort: ctx.query.sort, offset: ctx.query.pagination.offset })
await db.books.list({ where: ctx.query.where ?? {} })
await db.books.findOne({ ...ctx.query.where, year: 1965 })
await db.books.delete({ where: { $and: [ctx.query.where!, { year: 1965 }] } })
await db.count('Book', ctx.query.where)
await db.findOne('Book', { $and: [ctx.query.where ?? {}] })

await db.books.list({ sort: ['-cost', 'author.salary', 'size.width'], offset: 3, itemsPerPage: 2 })
// @ts-expect-error no such field
await db.books.list({ sort: '-yeer' })
// @ts-expect-error no such relationship
await db.books.list({ sort: 'autor.name' })
// @ts-expect-error no such option
await db.books.list({ limit: 3 })

// Includes shape the result, past a relationship's `select`.
const { items: [listed] } = await db.books.list({ include: ['author.books', 'tags'] })
typeOf(listed!.author!.books[0]!.cost).is<number | undefined>()
typeOf(listed!.tags).is<{ code: number, text: string }[]>()
const author = await db.authors.get('a1', { include: { books: { sort: '-year', limit: 3, include: 'tags' } } })
typeOf(author!.books[0]!.tags[0]!.code).is<number>()
// @ts-expect-error no such relationship
await db.books.get('b1', { include: 'autor' })
// @ts-expect-error no such relationship of an author
await db.books.get('b1', { include: ['tags', 'author.book'] })
// @ts-expect-error no such relationship
await db.books.get('b1', { include: { author: true, tag: true } })
// @ts-expect-error no such option
await db.authors.get('a1', { include: { books: { limit: 1, take: 3 } } })
// @ts-expect-error no such field
await db.authors.get('a1', { include: { books: { where: { year: 1, titel: 'a' } } } })

// What may not be included is optional.
declare const flag: boolean, chosen: ('author' | 'tags')[]
type Tags = { code: number, text: string }[]
typeOf((await db.books.get('b1', { include: flag ? ['tags'] : undefined }))!.tags).is<Tags | undefined>()
typeOf((await db.books.get('b1', { include: flag ? 'tags' : [] }))!.tags).is<Tags | undefined>()
typeOf((await db.books.get('b1', { include: flag ? ['tags', 'author'] : 'tags' }))!.tags).is<Tags>()
typeOf((await db.books.get('b1', { include: [flag ? 'tags' : 'author'] }))!.tags).is<Tags | undefined>()
typeOf((await db.books.get('b1', { include: chosen }))!.tags).is<Tags | undefined>()
typeOf((await db.books.get('b1', { include: { tags: flag } }))!.tags).is<Tags | undefined>()
// @ts-expect-error it is left out
void (await db.books.get('b1', { include: { tags: false } }))!.tags

// A write may set read-only fields, and write through any relationship.
typeOf(await db.books.create({ title: 'Dune', authorId: 'a1', loans: 3, createdAt: new Date() })).is<typeof book>()
await db.books.create({ title: 'Dune', author: { name: 'Frank', salary: 1 }, tags: [1, { text: 'new' }] })
await db.teams.create({ slug: 'a', name: 'A', credit: 5n, members: [{ userId: 1, role: 'owner' }] })
typeOf(await db.books.update('b1', { loans: { $inc: 1 }, year: null })).is<typeof book>()
typeOf(await db.books.update({ where: { year: 1 } }, { available: false })).is<{ count: number }>()
await db.teams.delete(1, { force: true, deleted: 'only' })
// @ts-expect-error the title is missing
await db.books.create({ authorId: 'a1' })
// @ts-expect-error no such field
await db.books.create({ title: 'Dune', authorId: 'a1', yeer: 1 })
// @ts-expect-error a year is a number
await db.books.update('b1', { year: '1965' })
// @ts-expect-error a title can't be cleared
await db.books.update('b1', { title: null })
// @ts-expect-error no such field
await db.books.update({ where: { yeer: 1 } }, { available: false })
// @ts-expect-error a filter goes in `where`
await db.books.delete({ year: 1 })

typeOf((await db.teams.upsert({ slug: 'a' }, { name: 'A' })).id).is<number>()
await db.members.upsert({ teamId: 1, userId: 2 }, { role: 'guest' })
// @ts-expect-error the name is no unique key
await db.teams.upsert({ name: 'A' }, { slug: 'a' })
// @ts-expect-error the key has two fields
await db.members.upsert({ teamId: 1 }, { role: 'guest' })
// @ts-expect-error only the store has it
await db.people.upsert({ id: '1' }, { age: 1 })

const { items: [group] } = await db.books.aggregate({ groupBy: 'author.name', sum: 'cost', max: 'createdAt', where: { year: 1 } })
typeOf(group!).is<{ group: { 'author.name': string | null }, count: number, sum: { cost: number }, max: { createdAt: Date | null } }>()
typeOf((await db.teams.aggregate({ sum: 'credit' })).items[0]!.sum.credit).is<bigint>()
// @ts-expect-error text has no sum
await db.books.aggregate({ sum: 'title' })

// Every `db` has the types.
await db.transaction(async db => typeOf((await db.members.get(1))!.userId).is<number>())
defineSeed(({ db }) => db.labels.create({ text: 'a' }))
defineMigration(db => db.labels.create({ text: 'a' }))
export const titleOf = async (db: Database, id: string) => (await db.books.get(id))?.title

// The calls by name are as loose as ever, and a resource at the path `list` doesn't hide one.
typeOf(await db.get<{ a: 1 }>('Anything', 1)).is<{ a: 1 } | null>()
void (await db.list('Book', { where: { whatever: 1 } })).items[0]!.whatever

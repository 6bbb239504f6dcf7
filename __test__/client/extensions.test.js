import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { connect, failureOf } from './connect.js'

const book = {
  name: 'Book',
  schema: z.object({
    id: z.int(),
    title: z.string().min(1, 'Give a title'),
    year: z.int().optional(),
    size: z.object({ width: z.int().optional(), height: z.int().optional() }).optional(),
  }),
  search: ['title'],
  bulk: true,
  etag: true,
}

async function shelf() {
  const { api: { books }, requests } = await connect({ resources: [book] })
  await books.createMany(['Dune', 'Emma', 'Élan', 'Ubik', 'Solaris'].map((title, index) => ({ title, year: 1960 + index })))
  requests.length = 0
  return { books, requests, titles: async query => (await books.list(query)).items.map(({ title }) => title).join() }
}

describe('bulk writes', () => {
  test('create all or nothing', async () => {
    const { books } = await shelf()
    expect((await failureOf(books.createMany([{ title: 'A' }, { title: '' }]))).fieldErrors).toEqual({ '1.title': 'Give a title' })
    expect(await books.createMany([{ id: 9, title: 'A' }])).toEqual([{ id: 9, title: 'A' }])
    expect((await books.list()).total).toBe(6)
  })

  test('update and delete by filter', async () => {
    const { books, titles } = await shelf()
    expect(await books.updateMany({ where: { year: { $lt: 1962 } } }, { title: 'Old' })).toEqual({ count: 2 })
    expect(await books.deleteMany({ where: { id: [] } })).toEqual({ count: 0 })
    expect(await books.deleteMany({ where: { $or: [{ id: 3 }, { title: 'Ubik' }] } })).toEqual({ count: 2 })
    expect(await titles()).toBe('Old,Old,Solaris')
  })

  test.each([
    [undefined, 'where'],
    [{}, 'where'],
    [{ title: 'Dune', year: undefined }, 'where.year'],
    [{ year: { $gt: 1900, $lt: undefined } }, 'where.year.$lt'],
    [{ id: { $notIn: [undefined] } }, 'where.id.$notIn.0'],
    [{ id: { $notIn: new Array(1) } }, 'where.id.$notIn.0'],
    [{ year: { $gt: 1900 }, $or: [] }, 'where.$or'],
    [{ year: { $gt: 1900 }, $and: [] }, 'where.$and'],
    [{ $or: [{ id: 1 }, {}] }, 'where.$or.1'],
    [{ $and: [{ id: 1 }, undefined] }, 'where.$and.1'],
    [{ $not: { year: NaN } }, 'where.$not.year'],
  ])('send nothing for the filter %o', async (where, path) => {
    const { books, requests } = await shelf()
    await expect(books.updateMany({ where }, { title: 'X' })).rejects.toThrow(`${path} is `)
    await expect(books.deleteMany({ where })).rejects.toThrow(`${path} is `)
    expect(requests).toEqual([])
  })
})

test('a search combines with a filter, and an empty one is none', async () => {
  const { titles } = await shelf()
  expect(await titles({ search: 'élan' })).toBe('Élan')
  expect(await titles({ search: 'u', where: { year: { $gt: 1960 } } })).toBe('Ubik')
  expect(await titles({ search: '', itemsPerPage: 2 })).toBe('Dune,Emma')
})

test('a cursor leads from page to page', async () => {
  const { books } = await shelf()
  const query = { sort: '-year', fields: ['id'], itemsPerPage: 3 }
  const first = await books.list({ ...query, cursor: '' })
  expect(first).toEqual({ items: [{ id: 5 }, { id: 4 }, { id: 3 }], hasMore: true, nextCursor: expect.any(String) })
  expect(await books.list({ ...query, cursor: first.nextCursor }))
    .toEqual({ items: [{ id: 2 }, { id: 1 }], hasMore: false })
})

test('iterating the store skips nothing while records are deleted', async () => {
  const { books, requests } = await shelf()
  const seen = []
  for await (const { id } of books.iterate({ itemsPerPage: 2 })) {
    seen.push(id)
    await books.delete(id)
  }
  expect(seen).toEqual([1, 2, 3, 4, 5])
  expect(requests.filter(request => request.includes('cursor='))).toHaveLength(3)
})

test('an ETag guards against a lost update, and saves a read', async () => {
  const { books } = await shelf()
  const { record, etag } = await books.withETag.get(1)
  expect(await books.withETag.get(1, { ifNoneMatch: etag })).toBeNull()
  const saved = await books.withETag.update(1, { year: 1965 }, { ifMatch: etag })
  expect(saved.record).toEqual({ ...record, year: 1965 })
  expect(await books.withETag.get(1, { ifNoneMatch: etag })).toEqual(saved)
  expect((await failureOf(books.update(1, { year: 1 }, { ifMatch: etag }))).status).toBe(412)
  expect((await failureOf(books.delete(1, { ifMatch: etag }))).status).toBe(412)
  await books.delete(1, { ifMatch: saved.etag })

  const made = await books.withETag.create({ title: 'New' })
  expect(await books.withETag.get(made.record.id)).toEqual(made)
})

test('a merge patch keeps what it doesn\'t name, and removes what it sets to null', async () => {
  const { books } = await shelf()
  await books.update(1, { size: { width: 1, height: 2 } })
  expect(await books.update(1, { size: { height: 3 }, year: null }, { merge: true }))
    .toEqual({ id: 1, title: 'Dune', size: { width: 1, height: 3 } })
  await books.updateMany({ where: { id: 1 } }, { size: { width: 4 } }, { merge: true })
  expect((await books.get(1)).size).toEqual({ width: 4, height: 3 })
  expect((await books.update(1, { size: { height: 5 } })).size).toEqual({ height: 5 })
})

import * as fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { library } from '../support/library.js'

const sortable = ['id', 'text', 'size', 'ratio', 'done', 'day', 'at', 'seen', 'group.name']
const resources = more => [
  {
    name: 'Item',
    bulk: true,
    sortable,
    schema: z.object({
      id: z.string().optional(),
      text: z.string().nullish(),
      size: z.int(),
      ratio: z.number().optional(),
      done: z.boolean().optional(),
      day: z.iso.date().optional(),
      at: z.iso.datetime({ offset: true }).optional(),
      seen: z.date().optional(),
      secret: z.int().optional(),
      groupId: z.string().optional(),
    }),
    hidden: ['secret'],
    relationships: { group: { kind: 'belongsTo', target: 'Group', foreignKey: 'groupId' } },
    ...more,
  },
  {
    name: 'Group',
    schema: z.object({ id: z.string(), name: z.string().optional() }),
    auth: { scope: ctx => Boolean(ctx.auth) || { id: { $ne: 'private' } } },
    relationships: { items: { kind: 'hasMany', target: 'Item', foreignKey: 'groupId' } },
  },
]

/** Follows `Link` from the first page to the last. */
async function walk(api, path, between) {
  const records = []
  for (let next = `${path}&cursor=`; next;) {
    const { status, body, headers } = await api.get(next)
    expect([status, headers['x-total-count'], headers['x-has-more']]).toEqual([
      200,
      undefined,
      String('x-next-cursor' in headers),
    ])
    records.push(...body)
    next = /<\/api([^>]*)>; rel="next"/.exec(headers.link)?.[1]
    await between?.(body)
  }
  return records
}

describe.each(databases)('cursors on $name', (database) => {
  const start = async more =>
    serve({
      resources: resources(more),
      auth: { provider: headerAuth, defaultAccess: 'public' },
      database: { url: await database.create() },
    })

  it('gives the same records as one large page, under any sort', async () => {
    const api = await start()
    for (const [id, name] of [['a', 'Zed'], ['b', 'alpha'], ['c', 'Zed'], ['d'], ['private', 'Middle']]) {
      await api.db.create('Group', { id, name })
    }
    const some = (...values) => fc.constantFrom(undefined, ...values)
    const items = await fc.sample(
      fc.record({
        text: some(null, '', 'a', 'A', 'é', '日本', '😀', 'a b', '%', '007'),
        size: fc.constantFrom(-1, 0, 1, Number.MAX_SAFE_INTEGER),
        ratio: some(0.1, 0.1 + 0.2, 0.3, -1e300, 5),
        done: some(true, false),
        day: some('2024-02-29', '1999-12-31'),
        at: some(
          '2024-01-01T10:00:00+02:00',
          '2024-01-01T08:00:00Z',
          '2024-01-01T08:00:00.001Z',
          '2024-01-01T08:00:00.0004Z',
          '2023-06-01T00:00:00-11:00',
        ),
        seen: some('2024-01-01T00:00:00.000Z', '2024-01-01T00:00:00.001Z'),
        groupId: some('a', 'b', 'c', 'd', 'private'),
      }),
      { numRuns: 40, seed: 8 },
    )
    expect((await api.as('u').post('/items', items)).body.violations).toBeUndefined()

    const keys = fc.uniqueArray(fc.constantFrom(...sortable), { maxLength: 3 })
    const sort = keys.chain(fields => fc.tuple(...fields.map(field => fc.constantFrom(field, `-${field}`))))
    const route = fc.constantFrom('/items?', '/items?size[gte]=0&', '/groups/a/items?')
    await fc.assert(
      fc.asyncProperty(
        sort,
        route,
        fc.integer({ min: 1, max: 9 }),
        fc.boolean(),
        async (sort, route, size, signedIn) => {
          const caller = api.as(signedIn && 'u')
          const path = `${route}sort=${sort}&fields=id`
          expect(await walk(caller, `${path}&itemsPerPage=${size}`)).toEqual(
            (await caller.get(`${path}&itemsPerPage=100`)).body,
          )
        },
      ),
      { seed: 8, numRuns: 120 },
    )
  })

  it('neither skips nor repeats while records come and go', async () => {
    const api = await start()
    await api.post('/items', Array.from({ length: 20 }, (_, index) => ({ size: index % 4, text: 'old' })))
    const all = (await api.get('/items?sort=-size')).body
    const walked = await walk(api, '/items?sort=-size&itemsPerPage=3', async (page) => {
      await api.db.create('Item', { size: 9, text: 'new' })
      await api.db.delete('Item', page.at(-1).id)
    })
    expect(walked).toEqual(all)
  })

  it('refuses a cursor that is damaged, or was made for another order', async () => {
    const api = await start()
    await api.post('/items', [{ size: 1 }, { size: 2 }])
    const cursor = (await api.get('/items?sort=size&itemsPerPage=1&cursor=')).headers['x-next-cursor']
    expect((await api.get(`/items?sort=size&cursor=${cursor}`)).body).toMatchObject([{ size: 2 }])
    for (const search of [
      `sort=-size&cursor=${cursor}`,
      `cursor=${cursor}`,
      `sort=size&cursor=${cursor.slice(1)}`,
      `sort=size&cursor=X${cursor.slice(1)}`,
      'cursor=é',
      'cursor=&page=2',
    ]) {
      expect((await api.get(`/items?${search}`)).body).toMatchObject({
        status: 400,
        detail: expect.stringContaining('"cursor"'),
      })
    }
  })

  it('puts no hidden value in a cursor', async () => {
    const api = await start({ defaults: { list: { sort: ['secret'] } } })
    expect((await api.get('/items?cursor=')).status).toBe(400)
    expect((await api.get('/items?cursor=&sort=size')).status).toBe(200)
  })
})

it('refuses a cursor on a provider', async () => {
  expect((await serve(library().options).get('/books?cursor=')).body.detail).toBe(
    'Book has no "cursor". Page it by number.',
  )
})

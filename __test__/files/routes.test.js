import { createHydro } from '@muffe/hydro/core'
import { createStorage } from 'unstorage'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { book, formWith, png, serveFiles } from './support.js'

async function withBook(more, options) {
  const api = serveFiles({ resources: [book(more)], ...options })
  await api.db.create('Book', { id: 'b' })
  return api
}

describe.each(databases)('on $name', (database) => {
  const start = async (more, options) => withBook(more, { url: await database.create(), ...options })

  test('a file is uploaded, shown in its record, downloaded and removed', async () => {
    const api = await start()
    expect((await api.download('/books/b/cover')).status).toBe(404)
    const { status, body } = await api.upload('/books/b/cover?name=Front.png', png('one'), { 'content-type': 'text/html' })
    const cover = { name: 'Front.png', type: 'image/png', size: 19, url: expect.stringMatching(/^\/api\/books\/b\/cover\?v=[\w.]+$/) }
    expect([status, body]).toEqual([200, { id: 'b', title: 'Emma', cover }])
    expect([(await api.get('/books')).body, await api.db.get('Book', 'b')]).toEqual([[body], body])
    expect((await api.get('/books/b?fields=cover.url')).body).toEqual({ cover: { url: body.cover.url } })

    expect(await api.download(body.cover.url.slice(4))).toMatchObject({
      status: 200,
      bytes: png('one'),
      headers: {
        'content-type': 'image/png',
        'content-disposition': 'inline; filename="Front.png"; filename*=UTF-8\'\'Front.png',
        'x-content-type-options': 'nosniff',
      },
    })
    const replaced = (await api.upload('/books/b/cover', formWith([png('two'), 'Zoë.png']))).body
    expect(replaced.cover.name).toBe('Zoë.png')
    expect(replaced.cover.url).not.toBe(body.cover.url)
    expect(await api.stored()).toEqual(['two'])

    const removals = [await api.delete('/books/b/cover'), await api.delete('/books/b/cover')]
    for (const { body } of removals) expect(body).toEqual({ id: 'b', title: 'Emma' })
    expect([(await api.download('/books/b/cover')).status, await api.stored()]).toEqual([404, []])
    expect((await api.upload('/books/none/cover', png())).status).toBe(404)
  })

  test.each([['number', z.int(), 7], ['big integer', z.bigint(), 2n ** 60n]])('a %s as the id, in a named schema, and through an include', async (_, type, id) => {
    const url = await database.create()
    const schema = database.name === 'PostgreSQL' ? 'shop' : undefined
    if (schema) await database.run(url, 'CREATE SCHEMA shop')
    const relationships = { book: { kind: 'belongsTo', target: 'Book', foreignKey: 'bookId', onDelete: 'cascade' } }
    const page = book({ name: 'Page', schema: z.object({ id: z.int(), bookId: type }), relationships })
    const api = serveFiles({ resources: [book({ schema: z.object({ id: type }) }), page], database: { url, schema } })
    await api.db.create('Book', { id })
    await api.db.create('Page', { id: 1, bookId: id })
    const { cover } = (await api.upload(`/books/${id}/cover`, png('book'))).body
    expect((await api.upload('/pages/1/cover?include=book', png('page'))).body.book.cover).toEqual(cover)
    expect((await api.download(cover.url.slice(4))).bytes).toEqual(png('book'))
    expect([(await api.delete(`/books/${id}`)).status, await api.stored()]).toEqual([204, []])
  })

  test('queries use the name, the type and the size', async () => {
    const api = await start({ aggregate: true })
    for (const id of ['long one', 'x']) await api.withCover('books', { id })
    const ids = async query => (await api.get(`/books?${query}`)).body.map(({ id }) => id)
    expect(await ids('filter={"cover":null}')).toEqual(['b'])
    expect(await ids('cover.type=image/png&sort=cover.size')).toEqual(['x', 'long one'])
    const first = await api.get('/books?cover.type=image/png&sort=cover.size&itemsPerPage=1&cursor=')
    expect(await ids(`cover.type=image/png&sort=cover.size&cursor=${first.headers['x-next-cursor']}`)).toEqual(['long one'])
    expect((await api.get('/books/_aggregate?sum=cover.size')).body[0].sum).toEqual({ 'cover.size': 41 })
    expect((await api.get('/books/long%20one')).body.cover.url).toContain('/books/long%20one/cover')
  })

  test.each([
    ['plain', z.object],
    ['loose', z.looseObject],
    ['strict', z.strictObject],
    ['refined', shape => z.strictObject(shape).refine(({ title }) => title !== 'No')],
    ['renaming', shape => z.preprocess(({ Cover, ...rest }) => Cover === undefined ? rest : { ...rest, cover: Cover }, z.looseObject(shape))],
  ])('with a %s schema, no body sets or clears a file', async (_, object) => {
    const api = await start({ schema: object({ id: z.string(), title: z.string().default('Emma') }), upsert: true, bulk: true })
    const { cover } = await api.withCover('books', { id: 'a' })
    const [{ cover: column }] = await database.query(api.url, 'SELECT CAST(cover AS text) AS cover FROM books WHERE id = \'a\'')
    for (const value of [null, cover, JSON.parse(column)]) {
      for (const id of ['a', 'b']) {
        const answers = [await api.patch(`/books/${id}`, { cover: value }), await api.put(`/books/${id}`, { cover: value }), await api.patch(`/books?id=${id}`, { cover: value })]
        expect(answers.map(({ status }) => status)).toEqual([200, 200, 200])
        await api.patch(`/books/${id}`, { Cover: value })
      }
    }
    expect((await api.post('/books', { id: 'c', cover })).status).toBe(201)
    await api.db.create('Book', { id: 'd', cover })
    await api.db.update('Book', 'b', { cover })
    expect((await api.get('/books')).body.map(record => record.cover)).toEqual([cover, undefined, undefined, undefined])

    await api.db.update('Book', 'a', { cover: null })
    expect(await api.stored()).toEqual([])
  })

  test('an upload is an update, with its hooks, stamps, merged values and If-Match', async () => {
    const seen = []
    const api = await start({
      schema: z.object({ id: z.string(), editor: z.string().optional(), updatedAt: z.date().optional() }),
      etag: true,
      middlewares: { only: ['update'], handler: (ctx, next) => next(ctx.action.mergeParams({ values: { editor: 'Ann' } })) },
      hooks: {
        beforeUpdate({ input, entity }) {
          seen.push([entity.cover?.size, input.cover && input.cover.size])
          if (input.cover) input.cover = { ...input.cover, name: 'renamed.png', type: 'text/html' }
        },
        afterCommit: ({ result }) => seen.push(result.cover?.name),
      },
    })
    const before = await api.get('/books/b')
    seen.length = 0
    vi.setSystemTime(Date.now() + 1000)
    onTestFinished(() => vi.useRealTimers())
    const { body, headers } = await api.upload('/books/b/cover', png(), { 'if-match': before.headers.etag })
    expect(body).toMatchObject({ editor: 'Ann', cover: { name: 'renamed.png', type: 'image/png' } })
    expect(body.updatedAt).not.toBe(before.body.updatedAt)
    expect((await api.upload('/books/b/cover', png('late'), { 'if-match': before.headers.etag })).status).toBe(412)
    expect((await api.delete('/books/b/cover', undefined, { 'if-match': headers.etag })).status).toBe(200)
    expect(seen).toEqual([[undefined, 16], 'renamed.png', [16, null], undefined])
  })
})

describe('the type', () => {
  const bytes = hex => Buffer.concat([Buffer.from(hex, 'hex'), Buffer.alloc(64)])
  const container = (brand, compatible) => Buffer.from(`\0\0\0\x14ftyp${brand}\0\0\0\0${compatible}${'\0'.repeat(64)}`)
  test.each([
    ['a.html', png('<script>'), 'image/png', 'inline'],
    ['a', bytes('ffd8ffe0'), 'image/jpeg', 'inline'],
    ['a', bytes('524946460000000057415645'), 'audio/wav', 'inline'],
    ['a.png', 'Just words', 'text/plain', 'inline'],
    ['a.gif', 'GIF89a=alert(1)', 'text/plain', 'inline'],
    ['a.CSV', 'BMI,age\n22,40', 'text/csv', 'attachment'],
    ['a.json', '{}', 'application/json', 'attachment'],
    ['a.png', '<!doctype html><script></script>', 'text/html', 'attachment'],
    ['a.png', '\uFEFF<?xml version="1.0"?>\n<!-- a > b --><!DOCTYPE svg [<!ENTITY a "b">]><svg onload="x()"/>', 'image/svg+xml', 'attachment'],
    ['a.svg', '<?xml version="1.0"?><html/>', 'text/xml', 'attachment'],
    ['a', '%PDF-1.7\n', 'application/pdf', 'attachment'],
    ['a.xlsx', bytes('504b0304'), 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', 'attachment'],
    ['a.md', '<!-- Title -->\n<p>Words</p>', 'text/markdown', 'attachment'],
    ['a.csv', '#!,name\n1,Ann', 'text/csv', 'attachment'],
    ['a.m4a', container('mp42', 'isom'), 'audio/mp4', 'inline'],
    ['a.weba', bytes(`1a45dfa39f4286810142f7810142f2810442f381084282847765626d${'00'.repeat(256)}`), 'audio/webm', 'inline'],
    ['a', container('XAVC', 'mp42'), 'video/mp4', 'inline'],
    ['a', container('abcd', 'efgh'), 'application/octet-stream', 'attachment'],
    ['a.txt', bytes('07070707'), 'application/octet-stream', 'attachment'],
  ])('%#: %s is judged by its content', async (name, content, type, disposition) => {
    const api = await withBook()
    expect((await api.upload(`/books/b/attachment?name=${name}`, content, { 'content-type': 'image/png' })).body.attachment.type).toBe(type)
    const { headers } = await api.download('/books/b/attachment')
    expect([headers['content-type'], headers['content-disposition']].map(header => header.split(';')[0])).toEqual([type, disposition])
    expect(headers['content-security-policy']).toBe(disposition === 'inline' ? undefined : 'sandbox')
    expect((await api.upload(`/books/b/cover?name=${name}`, content)).status).toBe(type.startsWith('image/') ? 200 : 415)
  })
})

test('a bad upload is refused with its cause, and nothing is stored', async () => {
  const api = await withBook({}, { limits: { bodyBytes: 100 } })
  let pulled = 0
  const endless = new ReadableStream({ pull: stream => stream.enqueue(png(++pulled + 'x'.repeat(100))) })
  for (const [path, body, headers, status, detail] of [
    ['cover', png('x'.repeat(985)), {}, 413, '1000 bytes (maxBytes)'],
    ['cover', formWith([png('x'.repeat(985)), 'a']), {}, 413, '1000 bytes'],
    ['cover', endless, {}, 413, '1000 bytes'],
    ['attachment', 'x'.repeat(101), {}, 413, '100 bytes'],
    ['cover', 'Words', {}, 415, 'is text/plain, and "cover" takes image/*'],
    ['cover', png(), { 'content-encoding': 'gzip' }, 415, 'Content-Encoding'],
    ['cover', png(), { 'content-range': 'bytes 16-31/32' }, 400, 'can\'t be resumed'],
    ['cover', undefined, {}, 400, 'empty'],
    ['cover', formWith(), {}, 400, 'it has 0'],
    ['cover', formWith([png(), 'a'], [png(), 'b']), {}, 400, 'it has 2'],
    ['cover', png(), { 'content-type': 'multipart/form-data; boundary=x' }, 400, 'not the form'],
    [`cover?name=${'n'.repeat(256)}`, png(), {}, 400, '255 characters'],
    ['cover?name=%ff', png(), {}, 400, 'UTF-8'],
  ]) {
    expect((await api.upload(`/books/b/${path}`, body, headers)).body).toMatchObject({ status, detail: expect.stringContaining(detail) })
  }
  expect([pulled < 20, await api.stored()]).toEqual([true, []])
  for (const body of [png('x'.repeat(984)), formWith([png('x'.repeat(984)), 'a'])]) {
    expect((await api.upload('/books/b/cover', body)).body.cover.size).toBe(1000)
  }
})

test.each([
  ['', 'cover.png', 'filename="cover.png"; filename*=UTF-8\'\'cover.png'],
  ['../..\\x.png', '../..\\x.png', 'filename=".._.._x.png"; filename*=UTF-8\'\'.._.._x.png'],
  ['a";\r\nb: c\0', 'a";b: c', 'filename="a__b_ c"; filename*=UTF-8\'\'a%22%3Bb%3A%20c'],
  ['表\u202E%41.png', '表%41.png', 'filename="__41.png"; filename*=UTF-8\'\'%E8%A1%A8%2541.png'],
])('the name %j stays text', async (sent, name, header) => {
  const api = await withBook({ strictQuery: true, filters: ['title'] })
  const { cover } = (await api.upload(`/books/b/cover?${new URLSearchParams({ name: sent })}`, png())).body
  expect(cover.name).toBe(name)
  expect((await api.download(cover.url.slice(4))).headers['content-disposition']).toBe(`inline; ${header}`)
  expect(await api.storage.getKeys()).toEqual([expect.stringMatching(/^[\da-f]{16}:[\da-f]{36}$/)])
})

test('a file that only lacks the right name is told so', async () => {
  const api = await withBook({ files: { sheet: { types: ['text/csv'] } } })
  expect((await api.upload('/books/b/sheet', 'a,b')).body.detail).toContain('a name that ends in ".csv"')
  expect((await api.upload('/books/b/sheet?name=a.csv', 'a,b')).status).toBe(200)
})

test('a file input that was left empty is no second file', async () => {
  const api = await withBook()
  const part = (name, text) => `--x\r\nContent-Disposition: form-data; name="file"; filename="${name}"\r\nContent-Type: application/octet-stream\r\n\r\n${text}\r\n`
  const form = `${part('', '')}${part('a.txt', 'Words')}--x--\r\n`
  expect((await api.upload('/books/b/attachment', form, { 'content-type': 'multipart/form-data; boundary=x' })).body.attachment.name).toBe('a.txt')
})

test.each([['a😀'.slice(0, 2), 'a\uFFFD'], ['a\0\nb', 'ab'], ['', 'cover.png']])('%#: a name that a hook sets is made fit to store', async (name, stored) => {
  const api = await withBook({ hooks: { beforeUpdate: ({ input }) => void (input.cover.name = name) } })
  expect((await api.upload('/books/b/cover', png())).body.cover.name).toBe(stored)
})

test('a write of a file obeys the tag of its download, and If-None-Match', async () => {
  const api = await withBook({ auth: { fields: { attachment: { read: 'deny' } } } })
  const upload = async (label, headers, field = 'cover') => (await api.upload(`/books/b/${field}`, png(label), headers)).status
  const tag = async () => ({ 'if-match': (await api.download('/books/b/cover')).headers.etag })
  const onlyNew = { 'if-none-match': '*' }
  expect([await upload('a', onlyNew), await upload('b', onlyNew), await upload('c', onlyNew, 'attachment')]).toEqual([200, 412, 412])
  const first = await tag()
  expect([await upload('d', first), await upload('e', first), await api.stored()]).toEqual([200, 412, ['d']])
  const remove = async headers => (await api.delete('/books/b/cover', undefined, headers)).status
  expect([await remove(first), await remove(await tag()), await api.stored()]).toEqual([412, 200, []])
})

test('afterCommit can read the new bytes with hydro.fetch()', async () => {
  const read = []
  async function afterCommit({ result }) {
    const response = await api.hydro.fetch(new Request(`http://localhost/api/books/${result.id}/attachment`))
    read.push(await response.text())
  }
  const api = await withBook({ hooks: { afterCommit } })
  await api.upload('/books/b/attachment', 'a,b')
  expect(read).toEqual(['a,b'])
})

test('a download obeys If-None-Match, Range and If-Range', async () => {
  const api = await withBook()
  await api.upload('/books/b/attachment', '0123456789')
  const { etag } = (await api.download('/books/b/attachment')).headers
  for (const [headers, status, text, range] of [
    [{ 'if-none-match': `W/${etag}` }, 304, ''],
    [{ 'if-none-match': '"other"' }, 200, '0123456789'],
    [{ range: 'bytes=2-4' }, 206, '234', 'bytes 2-4/10'],
    [{ range: 'bytes=8-' }, 206, '89', 'bytes 8-9/10'],
    [{ range: 'bytes=-3' }, 206, '789', 'bytes 7-9/10'],
    [{ range: 'bytes=-30' }, 206, '0123456789', 'bytes 0-9/10'],
    [{ range: `bytes=9-${'9'.repeat(30)}` }, 206, '9', 'bytes 9-9/10'],
    [{ range: 'bytes=10-' }, 416, expect.stringContaining('10 bytes'), 'bytes */10'],
    [{ range: 'bytes=-0' }, 416, expect.any(String), 'bytes */10'],
    ...['bytes=4-2', 'bytes=0-1,3-4', 'lines=0-1', 'bytes=-'].map(range => [{ range }, 200, '0123456789']),
    [{ 'range': 'bytes=0-0', 'if-range': etag }, 206, '0', 'bytes 0-0/10'],
    [{ 'range': 'bytes=0-0', 'if-range': '"other"' }, 200, '0123456789'],
  ]) {
    const answer = await api.download('/books/b/attachment', headers)
    expect([answer.status, String(answer.bytes), answer.headers['content-range']], JSON.stringify(headers)).toEqual([status, text, range])
  }
  expect((await api.head('/books/b/attachment')).headers['content-length']).toBe('10')
})

describe('access', () => {
  const as = user => ({ 'x-user': user })

  test('the rules of the operation and of the field hold, and a refused upload is never stored', async () => {
    const api = await withBook({
      auth: {
        operations: { get: 'authenticated', update: ({ auth, input }) => !!auth && (input.cover?.size ?? 0) < 20 },
        fields: { cover: { read: { roles: ['staff'] }, write: ({ auth }) => auth.userId === 'ann' }, attachment: { write: { roles: ['staff'] } } },
      },
    })
    const write = vi.spyOn(api.storage, 'setItemRaw')
    const refused = [
      await api.upload('/books/b/cover', png()),
      await api.upload('/books/b/cover', png(), as('bob')),
      await api.upload('/books/b/cover', png('too long'), as('ann')),
      await api.upload('/books/b/attachment', png(), as('ann')),
      await api.as('bob').delete('/books/b/cover'),
    ]
    expect([refused.map(({ status }) => status), write.mock.calls]).toEqual([[401, 403, 403, 403, 403], []])
    const without = await api.download('/books/b/cover', as('ann'))
    expect((await api.upload('/books/b/cover', png(), as('ann'))).body).toEqual({ id: 'b', title: 'Emma' })
    expect(await api.download('/books/b/cover', as('ann'))).toEqual(without)
    expect((await api.download('/books/b/cover')).status).toBe(401)
    expect(await api.download('/books/b/cover', as('cy:staff'))).toMatchObject({ status: 200, headers: { 'cache-control': 'private' } })
  })

  test.each([
    ['afterRead', { hooks: { afterRead: ({ result }) => delete result.cover } }, 404],
    ['defaults', { defaults: { get: { except: ['cover'] } } }, 404],
    ['a middleware', { middlewares: (ctx, next) => next().then(() => delete ctx.result.cover) }, 404],
    ['an envelope', { middlewares: (ctx, next) => next().then(() => (ctx.result = { data: ctx.result })) }, 200],
    ['another url', { hooks: { afterRead: ({ result }) => (result.cover.url = 'https://cdn.example/x') } }, 200],
    ['only the url', { hooks: { afterRead: ({ result }) => (result.cover = result.cover.url) } }, 200],
    ['no url', { hooks: { afterRead: ({ result }) => delete result.cover.url } }, 404],
    ['defaults without the url', { defaults: { get: { except: ['cover.url'] } } }, 404],
    ['a flag', { hooks: { afterRead: ({ result }) => void (result.cover = true) } }, 404],
    ['a placeholder', { hooks: { afterRead: ({ result }) => (result.cover = 'For members') } }, 404],
    ['endpoints', { endpoints: { get: false } }, 405],
  ])('a download follows what the record\'s GET shows: %s', async (_, more, status) => {
    const api = await withBook(more)
    expect((await api.upload('/books/b/cover', png())).status).toBe(200)
    expect((await api.download('/books/b/cover')).status).toBe(status)
  })

  test('the file of a related record doesn\'t stand in for a hidden one', async () => {
    const api = await withBook({
      schema: z.object({ id: z.string(), prequelId: z.string().optional() }),
      relationships: { prequel: { kind: 'belongsTo', target: 'Book', foreignKey: 'prequelId' } },
      defaults: { get: { appends: ['prequel'], except: ['id', 'cover'] } },
    })
    await api.upload('/books/b/cover', png())
    await api.withCover('books', { id: 'sequel', prequelId: 'b' })
    expect((await api.get('/books/sequel')).body.prequel).toHaveProperty('cover')
    expect((await api.download('/books/sequel/cover')).status).toBe(404)
  })

  test.each([
    [{ defaults: { update: { whitelist: ['title', 'cover'] } } }, [200, 403]],
    [{ defaults: { update: { blacklist: ['cover'] } } }, [403, 200]],
    [{ endpoints: { update: false } }, [405, 405]],
  ])('an upload follows %j', async (more, statuses) => {
    const api = await withBook(more)
    const answers = [await api.upload('/books/b/cover', png()), await api.upload('/books/b/attachment', png())]
    expect(answers.map(({ status }) => status)).toEqual(statuses)
  })
})

test.each([
  [{ files: { title: {} } }, 'key "files.title": a field or a relationship has that name'],
  [{ files: { 'a/b': {} } }, 'choose another name'],
  [{ files: { cover: true } }, 'expected an object'],
  [{ files: { cover: { maxSize: 1 } } }, 'no such key'],
  [{ files: { cover: { maxBytes: 0 } } }, 'a whole number'],
  [{ files: { cover: { types: [] } } }, 'the list is empty'],
  [{ files: { cover: { types: ['.png'] } } }, 'finds ".png" in none'],
  [{ provider: { list: () => [] } }, 'only the built-in store'],
  [{ computed: { cover: { schema: z.string(), get: () => '' } } }, 'has that name'],
  [{ hidden: ['cover'] }, 'auth: { fields: { cover: { read: \'deny\' } } }'],
  [{ readOnly: ['cover'] }, 'auth: { fields: { cover: { write: \'deny\' } } }'],
  [{ migrate: { cover: { fill: {} } } }, 'only an upload'],
  [{ customOperations: { cover: { method: 'GET', scope: 'item', handler() {} } } }, 'has the file\'s URL'],
  [{}, 'Add \'rest\'', { dialects: ['actions'] }],
  [{}, 'can\'t store one', { actions: { 'books:update': () => {} } }],
  [{}, 'key "storage": expected what unstorage', { storage: { driver: 'fs' } }],
])('%j stops start-up: %s', (more, message, options) => {
  expect(() => createHydro({ resources: [book(more)], ...options })).toThrow(message)
})

test('a server needs a storage that will last', async () => {
  const ready = options => createHydro({ resources: [book()], ...options }).ready()
  await expect(ready({ database: { url: await databases.at(-1).create() } })).rejects.toThrow('"storage" isn\'t set')
  await expect(ready({ storage: 'covers' })).rejects.toThrow('a name works only with Nuxt or Nitro')
  const hydro = createHydro({ resources: [book()], storage: createStorage(), publicPath: '/shop', database: { url: ':memory:' } })
  onTestFinished(() => hydro.close())
  await hydro.db.create('Book', { id: 'b' })
  expect((await hydro.as(null).books.upload('b', 'cover', png())).cover.url).toMatch(/^\/shop\/api\/books\/b\/cover/)
})

import { beforeAll, expect, test } from 'vitest'

/** The playground's API, on the server that `serve` starts. */
export function testApi(serve) {
  let app, member, librarian

  beforeAll(async () => {
    app = await serve()
    ;[member, librarian] = await Promise.all(
      ['member', 'librarian'].map(async (role) => {
        const { headers } = await app.send('POST', '/api/sign-in', { role })
        return { cookie: headers.getSetCookie().at(-1).split(';')[0] }
      }),
    )
  })

  async function send(...request) {
    const response = await app.send(...request)
    return { status: response.status, body: await response.json() }
  }

  test('has the OpenAPI document that was released', async () => {
    const document = `${JSON.stringify(await app.json('/api/_openapi.json'), null, 1)}\n`
    await expect(document).toMatchFileSnapshot('../compatibility/__snapshots__/playground.openapi.json')
  })

  test('filters, sorts, pages and narrows', async () => {
    const response = await app.fetch(
      '/api/authors?country=US&featured=true&order[name]=asc&page=1&itemsPerPage=2&fields=id,name,country,bookCount',
    )
    expect(response.headers.get('x-total-count')).toBe('3')
    expect(await response.json()).toEqual([
      { id: 'a5', name: 'Edith Wharton', country: 'US', bookCount: 2 },
      { id: 'a8', name: 'Jack London', country: 'US', bookCount: 2 },
    ])
  })

  test('searches, and includes records of the store and of a provider', async () => {
    expect(await app.json('/api/books?search=wells+war&include=author,genre')).toMatchObject([
      {
        title: 'The War of the Worlds',
        author: { name: 'H. G. Wells', bookCount: 3 },
        genre: { name: 'Science fiction' },
      },
    ])
  })

  test('pages by cursor', async () => {
    const { headers } = await app.fetch('/api/books?sort=year&itemsPerPage=2&cursor=')
    const next = await app.json(`/api/books?sort=year&itemsPerPage=2&cursor=${headers.get('x-next-cursor')}`)
    expect(next.map(book => book.title)).toEqual(['Persuasion', 'Frankenstein'])
  })

  test('runs an operation on the collection', async () => {
    expect((await send('POST', '/api/authors/spotlight', { country: 'US' })).body).toEqual([
      { id: 'a5', name: 'Edith Wharton', bookCount: 2 },
      { id: 'a8', name: 'Jack London', bookCount: 2 },
      { id: 'a4', name: 'Mark Twain', bookCount: 2 },
    ])
    expect((await send('POST', '/api/authors/spotlight')).body).toHaveLength(5)
  })

  test('writes by reference', async () => {
    expect(await send('POST', '/api/books', { title: 'Ethan Frome', author: '/authors/a5' })).toMatchObject({
      status: 201,
      body: { authorId: 'a5', available: true },
    })
    expect((await app.json('/api/authors/a5')).bookCount).toBe(3)
  })

  test('writes an author with books', async () => {
    const { body } = await send('POST', '/api/authors', {
      name: 'Herman Melville',
      country: 'US',
      books: [{ title: 'Moby-Dick' }],
    })
    expect(body.bookCount).toBe(1)
    expect(await app.json(`/api/authors/${body.id}/books`)).toMatchObject([{ title: 'Moby-Dick' }])
  })

  test('names each field that is wrong', async () => {
    expect(await send('POST', '/api/authors', { name: '', country: 'USA' })).toMatchObject({
      status: 422,
      body: { violations: [{ propertyPath: '/name' }, { propertyPath: '/country' }] },
    })
  })

  test('lends a book to one of those who ask at once', async () => {
    const answers = await Promise.all(
      [1, 2, 3].map(() => send('POST', '/api/books/1/checkout', { userId: 'demo-user' })),
    )
    expect(answers.map(answer => answer.status).sort()).toEqual([200, 409, 409])
    expect(answers.find(answer => answer.status === 200).body).toEqual({ id: '1', available: false })
  })

  test('keeps a loan between its borrower and the librarian', async () => {
    expect((await send('POST', '/api/books/2/checkout', { userId: 'member' })).status).toBe(401)
    expect((await send('POST', '/api/books/2/checkout', { userId: 'librarian' }, member)).status).toBe(403)
    expect((await send('POST', '/api/books/2/checkout', { userId: 'member' }, member)).status).toBe(200)
    const seen = await Promise.all([{}, member, librarian].map(headers => app.json('/api/books/2', { headers })))
    expect(seen.map(book => book.borrowerId)).toEqual([undefined, 'member', 'member'])
    expect((await send('POST', '/api/books/2/checkin')).status).toBe(401)
    expect((await send('POST', '/api/books/2/checkin', {}, member)).body).toEqual({ id: '2', available: true })
  })

  test('lets a librarian change a book, unless it has changed since it was read', async () => {
    const read = { 'if-match': (await app.fetch('/api/books/3')).headers.get('etag') }
    expect((await send('PATCH', '/api/books/3', { year: 1873 }, { ...read, ...member })).status).toBe(403)
    expect((await send('PATCH', '/api/books/3', { year: 1873 }, { ...read, ...librarian })).status).toBe(200)
    expect((await send('PATCH', '/api/books/3', { year: 1872 }, { ...read, ...librarian })).status).toBe(412)
  })

  test('writes in bulk', async () => {
    expect((await send('POST', '/api/books', [{ title: 'Beowulf' }, { title: 'Beowulf' }])).body).toHaveLength(2)
    expect((await send('DELETE', '/api/books?title=Beowulf')).status).toBe(401)
    expect((await send('DELETE', '/api/books?title=Beowulf', undefined, librarian)).body).toEqual({ count: 2 })
  })
}

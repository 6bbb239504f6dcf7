import { expect, onTestFinished, test, vi } from 'vitest'
import { libsqlFile } from './drivers.js'
import { library } from './library.js'

/** Watches a list, and gives a function that waits until its latest answer is as expected. */
function watch(resource, query) {
  let latest
  onTestFinished(resource.watch(query, ({ items }) => void (latest = items)))
  return expected => vi.waitFor(() => expect(latest).toMatchObject(expected), { timeout: 10_000 })
}

test('a live query follows what it includes', async () => {
  const api = await library(libsqlFile, () => ({ author: { live: true } }))
  await api.post('/authors', { name: 'Frank' })
  await api.post('/tags', { id: 'old', name: 'Old' })
  const shows = watch(api.hydro.as(null).authors, { include: 'books.tags' })
  await shows([{ books: [] }])
  await api.post('/books', { title: 'Dune', authorId: 1 })
  await shows([{ books: [{ tags: [] }] }])
  await api.put('/books/1/tags', ['old'])
  await shows([{ books: [{ tags: [{ name: 'Old' }] }] }])
})

test('a live query follows the records that its scope leads through', async () => {
  const api = await library(libsqlFile, () => ({ book: { live: true, auth: { scope: () => ({ 'author.name': 'Frank' }) } } }))
  await api.db.create('Author', { name: 'Frank', books: [{ title: 'Dune' }] })
  const shows = watch(api.hydro.as(null).books, {})
  await shows([{ title: 'Dune' }])
  await api.patch('/authors/1', { name: 'Brian' })
  await shows([])
})

test('a live query follows another resource on its table, and what a delete of the parent does', async () => {
  const api = await library(libsqlFile, ({ books }) => ({ book: { live: true }, more: [['Novel', books]] }))
  await api.run('create trigger cascade before delete on authors begin delete from books where author_id = old.id; end')
  await api.post('/authors', { name: 'Frank' })
  const shows = watch(api.hydro.as(null).books, {})
  await shows([])
  await api.post('/novels', { title: 'Dune', authorId: 1 })
  await shows([{ title: 'Dune' }])
  await api.delete('/authors/1')
  await shows([])
})

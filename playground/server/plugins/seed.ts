import { useHydro } from '#hydro'
import { authors, books } from '../samples'

// Fills an empty library.
export default defineNitroPlugin((nitro) => {
  const seeded = useHydro().db.transaction(async (db) => {
    if (await db.authors.count() > 0) return
    for (const author of authors) await db.authors.create(author)
    for (const book of books) await db.books.create(book)
  })
  // Nitro doesn't wait for a plugin, so the first requests do.
  nitro.hooks.hook('request', () => seeded)
})

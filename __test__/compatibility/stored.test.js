// Every version must open, whole, the databases that earlier ones wrote. The files in stored/ never change.
// To add a version, copy the newest stored/<version>.js, add to it, and run this file with WRITE_STORED=<version>.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { beforeAll, describe, expect, test } from 'vitest'
import { serve, start } from '../store/app.js'
import { databases } from '../support/databases.js'
import { dump } from './stored/dump.js'

const folder = new URL('stored/', import.meta.url)
const versions = readdirSync(folder).flatMap(file => /^(\d.*)\.js$/.exec(file)?.[1] ?? [])

describe.each(versions)('a database of %s', async (version) => {
  const { resources, records } = await import(new URL(`${version}.js`, folder))

  describe.each(databases)('on $name', (database) => {
    const file = new URL(`${version}.${database.name.toLowerCase()}.sql`, folder)

    beforeAll(async () => {
      if (process.env.WRITE_STORED !== version) return
      const app = await serve(await database.create(), resources)
      for (const [name, list] of Object.entries(records)) await app.seed(name, list)
      await app.hydro.close()
      writeFileSync(file, await dump(database, app.url), { flag: 'wx' })
    })

    async function open(options) {
      const url = await database.create()
      await database.run(url, readFileSync(file, 'utf8'))
      return start(url, resources, options)
    }

    test.each([true, false])('is read whole, with autoMigrate %s', async (autoMigrate) => {
      const { db } = await open({ autoMigrate })
      for (const [name, list] of Object.entries(records)) {
        const { items } = await db.list(name, { include: name === 'Book' ? ['tags'] : undefined })
        expect(items.map(item => item.tags ? { ...item, tags: item.tags.map(tag => tag.id) } : item)).toStrictEqual(
          list,
        )
      }
    })

    test('needs no migration', async () => {
      const { url } = await open()
      const lines = text => text.split(';\n').sort()
      expect(lines(await dump(database, url))).toEqual(lines(readFileSync(file, 'utf8')))
    })

    test('is filtered by each type', async () => {
      const { db } = await open()
      const { id, loan, genres, shelfMark, tags, ...scalars } = records.Book[0]
      const conditions = [...Object.entries(scalars), ['genres', { $anyOf: [genres[0]] }], ['tags.id', tags[0]]]
      for (const [field, value] of conditions) {
        expect((await db.list('Book', { where: { [field]: value } })).items, field).toMatchObject([{ id }])
      }
    })

    test('keeps its counter and its constraints', async () => {
      const app = await open()
      expect((await app.post('/books', { title: 'New', price: 1, tags: ['t1'] })).body.id).toBe(6)
      expect((await app.post('/tags', { label: 'classic' })).body.detail).toContain('"label"')
      expect((await app.post('/portraits', { authorId: 'a1' })).status).toBe(409)
      await app.db.delete('Portrait', records.Portrait[0].id)
      await app.db.delete('Author', 'a1')
      expect(await app.db.get('Book', 1)).not.toHaveProperty('authorId')
    })
  })
})

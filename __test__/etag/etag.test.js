import { createHydro } from '@muffe/hydro/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'
import { memory } from '../support/library.js'

const schema = z.object({
  id: z.string().optional(),
  text: z.string(),
  secret: z.string().optional(),
  grade: z.int().optional(),
  folderId: z.string().optional(),
})

describe.each([...databases.map(database => [database.name, database, () => ({})]), ['a provider', sqlite, memory]])(
  'etag on %s',
  (_, database, source) => {
    async function start(note) {
      const api = serve({
        resources: [
          {
            name: 'Note',
            schema,
            etag: true,
            hidden: ['secret'],
            auth: { fields: { grade: { read: { roles: ['teacher'] } } }, operations: { delete: 'authenticated' } },
            relationships: { folder: { kind: 'belongsTo', target: 'Folder', foreignKey: 'folderId' } },
            ...source(),
            ...note,
          },
          { name: 'Folder', schema: z.object({ id: z.string(), name: z.string() }) },
        ],
        auth: { provider: headerAuth, defaultAccess: 'public' },
        database: { url: await database.create() },
      })
      await api.post('/folders', { id: 'f', name: 'Old' })
      const { headers } = await api.post('/notes', { id: 'n', text: 'one', folderId: 'f' })
      return { ...api, tag: headers.etag }
    }

    it('answers 304 until the record changes', async () => {
      const { tag, ...api } = await start()
      expect(tag).toMatch(/^"\w+"$/)
      for (const header of [tag, `W/${tag}`, `"other", ${tag}`, '*']) {
        expect(await api.get('/notes/n', undefined, { 'if-none-match': header })).toMatchObject({
          status: 304,
          text: '',
          headers: { etag: tag },
        })
      }
      const { headers } = await api.patch('/notes/n', { text: 'two' })
      expect(await api.get('/notes/n', undefined, { 'if-none-match': tag })).toMatchObject({
        status: 200,
        headers: { etag: headers.etag },
      })
      expect((await api.get('/notes')).headers.etag).toBeUndefined()
    })

    it('tags what is included too, and still takes that tag for a write', async () => {
      const api = await start()
      const { etag } = (await api.get('/notes/n?include=folder')).headers
      await api.patch('/folders/f', { name: 'New' })
      expect((await api.get('/notes/n?include=folder', undefined, { 'if-none-match': etag })).status).toBe(200)
      expect((await api.patch('/notes/n', { text: 'two' }, { 'if-match': etag })).status).toBe(200)
    })

    it('answers 412 to a stale write, after the rules', async () => {
      const { tag, ...api } = await start()
      const { headers } = await api.patch('/notes/n', { text: 'two' }, { 'if-match': tag })
      expect((await api.patch('/notes/n', { text: 'three' }, { 'if-match': tag })).body.type).toBe(
        'https://hydro.dev/errors/precondition-failed',
      )
      expect((await api.delete('/notes/n', undefined, { 'if-match': tag })).status).toBe(401)
      expect((await api.as('u').delete('/notes/n', undefined, { 'if-match': tag })).status).toBe(412)
      expect((await api.patch('/notes/n', {}, { 'if-match': '*' })).body.text).toBe('two')
      expect((await api.as('u').delete('/notes/n', undefined, { 'if-match': headers.etag })).status).toBe(204)
    })

    it('lets exactly one of several writers with one tag win', async () => {
      const { tag, ...api } = await start({
        hooks: { beforeUpdate: () => new Promise(resolve => setTimeout(resolve, 5)) },
      })
      const answers = await Promise.all(
        [...'abcdefgh'].map(text => api.patch('/notes/n', { text }, { 'if-match': tag })),
      )
      expect(answers.map(answer => answer.status).sort()).toEqual([200, ...Array(7).fill(412)])
      expect((await api.get('/notes/n')).body.text).toBe(answers.find(answer => answer.status === 200).body.text)
    })

    it('tells nothing of fields that the caller can\'t read', async () => {
      const { tag, ...api } = await start()
      const teachers = async () => (await api.as('t:teacher').get('/notes/n')).headers.etag
      const before = await teachers()
      await api.db.update('Note', 'n', { secret: 'x', grade: 1 })
      expect((await api.get('/notes/n')).headers.etag).toBe(tag)
      expect(await teachers()).not.toBe(before)
    })

    it('gives the tag of the record as an after hook left it', async () => {
      const api = await start({ hooks: { afterUpdate: ctx => ctx.db.update('Note', 'n', { text: 'again' }) } })
      const { etag } = (await api.patch('/notes/n', { text: 'two' })).headers
      expect((await api.patch('/notes/n', {}, { 'if-match': etag })).status).toBe(200)
    })
  },
)

it('needs a provider that can get', () => {
  expect(() => createHydro({ resources: [{ name: 'Note', etag: true, provider: { list: () => [] } }] })).toThrow(
    '"provider.get"',
  )
})

// The costliest requests within the default limits, on a server with a heap of 256 MiB. Each gets an answer, and so
// does the next.
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { logged, onSqlite } from '../access/backends.js'
import { databases } from '../support/databases.js'
import { launch } from './launch.js'

const MIB = 2 ** 20
const repeated = (text, count) => `[${Array(count).fill(text).join()}]`
const emptyObjects = count => `{"data":${repeated('{}', count)}}`

describe.each(databases)('on $name', { timeout: 180_000 }, (database) => {
  async function start() {
    const url = await database.create()
    const app = await launch({ url, app: './costly.js' })
    const answers = async (request, status, limit) => {
      const answer = await request
      expect(answer.status, answer.body?.detail).toBe(status)
      if (limit) expect(answer.body.detail).toContain(`limits.${limit}`)
      expect((await app.get('/tags?itemsPerPage=1')).status).toBe(200)
      return answer.body
    }
    return { ...app, url, answers }
  }

  test('bodies of many values', async () => {
    const { answers, post, patch } = await start()
    await answers(post('/orders', repeated(`{"lines":${repeated('0', 300)}}`, 10_000)), 413, 'jsonValues')
    await answers(post('/projects', emptyObjects(3_400_000)), 413, 'jsonValues')
    for (const line of ['0', '{}', '{"sku":"?","count":1}']) {
      const body = repeated(`{"lines":${repeated(line, 32)}}`, 10_000)
      expect((await answers(post('/orders', body), 422)).violations).toHaveLength(100)
    }
    await answers(post('/orders', repeated(`{"lines":${repeated('{"sku":"a","count":1}', 32)}}`, 10_000)), 201)
    await answers(post('/projects', emptyObjects(999_990)), 201)
    await answers(patch('/projects/1', emptyObjects(999_990)), 200)
    await answers(post('/sheets', emptyObjects(999_990)), 400)
    const keyed = (count, letter) =>
      ({ data: Object.fromEntries(Array.from({ length: count }, (_, n) => [letter + n.toString(36), 0])) })
    await answers(post('/projects', keyed(900_000, 'a')), 400)
    await answers(post('/projects', { id: 2, ...keyed(550_000, 'a') }), 201)
    await answers(patch('/projects/2', keyed(900_000, 'b'), { 'content-type': 'application/merge-patch+json' }), 400)
    // Middleware and hooks each get a copy, and this heap has no room for them all.
    await answers(post('/watched', emptyObjects(999_990)), 400, 'answerBytes')
    await answers(post('/watched', emptyObjects(300_000)), 201)
  })

  test('answers that repeat one large record', async () => {
    const { answers, post, get } = await start()
    await post('/projects', { id: 1, text: 'x'.repeat(5 * MIB) })
    await post('/projects', `{"id":2,${emptyObjects(150_000).slice(1)}`)
    for (const path of ['/tasks', '/hooked']) {
      await post(path, Array.from({ length: 200 }, (_, n) => ({ projectId: 1 + n % 2 })))
      await answers(get(`${path}?projectId=1&include=project&itemsPerPage=100`), 400, 'answerBytes')
      expect(await answers(get(`${path}?projectId=1&include=project&itemsPerPage=12`), 200)).toHaveLength(12)
    }
    await answers(get('/hooked?projectId=2&include=project&itemsPerPage=100'), 400, 'answerBytes')
  })

  test('pages and bulk writes of large records', async () => {
    const { answers, post, get, patch } = await start()
    for (let n = 0; n < 30; n++) await post('/projects?fields=id', { text: `€${'x'.repeat(9 * MIB)}` })
    for (let n = 0; n < 6; n++) await post('/projects?fields=id', emptyObjects(999_990))
    await answers(get('/projects?itemsPerPage=30'), 400, 'answerBytes')
    await answers(get('/projects?id[gt]=30'), 400, 'answerBytes')
    await answers(patch('/projects?id[lte]=30', { data: 1 }), 400, 'answerBytes')
    expect(await answers(get('/projects?itemsPerPage=7'), 200)).toHaveLength(7)
    expect(await answers(get('/projects?itemsPerPage=100&fields=id'), 200)).toHaveLength(36)
  })

  test('an include over 200,000 links', async () => {
    const { answers, post, get, url } = await start()
    await post('/projects', { id: 1 })
    await post('/tasks', { id: 1, projectId: 1 })
    await database.run(url, `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 200000)
      INSERT INTO tags SELECT n FROM series; INSERT INTO task_tags ("taskId", "tagId") SELECT 1, id FROM tags`)
    await answers(get('/tasks?include=tags'), 400, 'includedRecords')
  })
})

describe('at the edge of a limit', () => {
  const Note = { name: 'Note', schema: z.object({ id: z.string(), data: z.any() }) }

  test('jsonValues counts every value, and no key', async () => {
    const api = await onSqlite.start({ resources: [Note], limits: { jsonValues: 5 } })
    expect((await api.post('/notes', { data: [1, { a: null }] })).status).toBe(201)
    expect((await api.post('/notes', { data: [1, { a: null }, 2] })).status).toBe(413)
    await expect(api.db.create('Note', { data: [1, 2, 3, 4, 5] })).resolves.toBeDefined()
  })

  test.each([10, 600_000])('answerBytes counts the bytes of an answer with %i characters', async (length) => {
    const note = { id: 'n', data: ['€"'.repeat(length), { deep: 'x'.repeat(length), none: null }] }
    const bytes = Buffer.byteLength(JSON.stringify(note))
    const start = answerBytes => onSqlite.start({ resources: [Note], limits: { answerBytes } }, { Note: [note] })
    expect((await (await start(bytes)).get('/notes/n')).text).toBe(JSON.stringify(note))

    const api = await start(bytes - 1)
    logged()
    expect((await api.get('/notes/n')).status).toBe(400)
    expect(await api.post('/notes', { ...note, id: 'm' })).toMatchObject({ status: 201, text: '{"id":"m"}' })
  })
})

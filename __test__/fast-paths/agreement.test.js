// Short cuts change no answer: a URL with no query, ready statements, bulk inserts, records that are sent as they
// are, and pages whose JSON SQLite writes.
import { StatementSync } from 'node:sqlite'
import { ForbiddenError } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'
import { fastApp, generalApp } from './catalogue.js'
import { filling, request, shortFraction } from './requests.js'

const SEED = Number(process.env.SEED ?? 9)
const RUNS = Number(process.env.RUNS ?? 8)

/** Tells how many pages SQLite has written in full. */
function watchPages() {
  const spy = vi.spyOn(StatementSync.prototype, 'all')
  onTestFinished(() => spy.mockRestore())
  return () => spy.mock.results
    .filter(({ value }, at) => spy.mock.contexts[at].sourceSQL.includes('group_concat') && !value[0][0].includes('\x01'))
    .length
}

const UNUSED = 'unused=1'

/** All of an answer, as it would be without the unused parameter. */
async function answerOf(api, { method, path, body, user }) {
  const { status, headers, text } = await api.as(user)[method](path, body)
  return JSON.stringify({ status, headers, text }).replaceAll(`?${UNUSED}`, '')
}

describe.each(databases)('on $name', (database) => {
  test('the fast paths and the general one give the same answers, byte for byte', async () => {
    const spy = vi.spyOn(StatementSync.prototype, 'all')
    onTestFinished(() => spy.mockRestore())
    let [pages, successes] = [0, 0]
    const requests = fc.array(request, { minLength: 60, maxLength: 60 })
    for (const [fill, rest] of await fc.sample(fc.tuple(filling, requests), { seed: SEED, numRuns: RUNS })) {
      const [fast, general] = [fastApp(await database.create()), generalApp(await database.create())]
      for (const each of [...fill, ...rest]) {
        const path = each.path.includes('?') || Array.isArray(each.body) ? each.path : `${each.path}?${UNUSED}`
        spy.mockClear()
        const answer = await answerOf(fast, each)
        pages += Number(spy.mock.contexts.at(-1)?.sourceSQL.includes('group_concat') ?? false)
        successes += Number(answer.startsWith('{"status":20'))
        expect(answer, JSON.stringify(each)).toBe(await answerOf(general, { ...each, path }))
      }
      await Promise.all([fast.hydro.close(), general.hydro.close()])
    }
    expect(successes).toBeGreaterThan(RUNS * 45)
    if (database === sqlite) expect(pages).toBeGreaterThan(RUNS * 5)
  }, 120_000)
})

describe('a page that SQLite writes', () => {
  test('has short fractions as JavaScript prints them', async () => {
    const pages = watchPages()
    const schema = z.object({ id: z.int(), value: z.number() })
    const api = serve({ resources: [{ name: 'Figure', schema, bulk: true, pagination: { max: 10_000 } }] })
    const edges = [0.000001, -0.000001, 0.1, 0.3, 19.99, 99_999_999.999999, 2 ** 53 - 1, 1e15, 0]
    const values = [...edges, ...await fc.sample(shortFraction, { seed: SEED, numRuns: 9000 })]
      .filter(value => Math.abs(value) < 1e8 || Number.isInteger(value))
    await api.post('/figures', values.map(value => ({ value })))
    const { text } = await api.get('/figures?itemsPerPage=10000&fields=value')
    expect(text).toBe(JSON.stringify(values.map(value => ({ value }))))
    expect(pages()).toBe(1)
  })

  test.each([
    ['price', '0.1 + 0.2'],
    ['price', '1e-7'],
    ['price', '1e21'],
    ['price', '9e999'],
    ['price', '\'cheap\''],
    ['count', '1.5'],
    ['count', '9007199254740993'],
    ['count', '\'many\''],
    ['count', '\'\''],
    ['sold', '2'],
    ['sold', '\'t\''],
    ['sold', '\'yes\''],
    ['note', 'x\'616263\''],
    ['note', 'x\'00\''],
    ['note', 'CAST(x\'61ff62\' AS TEXT)'],
    ['note', 'char(97, 0, 98)'],
    ['day', '\'2024-01-31 10:00\''],
    ['at', '\'2024-01-31 10:00:00\''],
    ['at', '\'soon\''],
    ['since', '\'2024-01-31T10:00:00+02:00\''],
    ['since', '\'2024-02-30T10:00:00.000Z\''],
    ['since', '\'2024-01-31T24:00:00.000Z\''],
    ['tags', '\'[ "a", 1.0 ]\''],
    ['tags', '\'[a]\''],
    ['tags', '\'null\''],
    ['tags', 'jsonb(\'[1]\')'],
    ['makerId', '99'],
  ])('agrees on a %s of %s that another program stored', async (field, cell) => {
    const url = await sqlite.create()
    const apps = [fastApp(url), generalApp(url)]
    onTestFinished(() => Promise.all(apps.map(api => api.hydro.close())))
    await apps[0].post('/wares', { 'it\'s "odd"?': null, 'price': 1, 'at': null, 'tags': [] })
    await sqlite.run(url, `PRAGMA foreign_keys = OFF; UPDATE wares SET "${field}" = ${cell}`)
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())

    const [fast, general] = await Promise.all(apps.map(api => api.get('/wares?include=maker')))
    expect([fast.status, fast.body]).toEqual([general.status, general.body])
  })

  const secret = { name: 'Secret', schema: z.object({ id: z.int(), word: z.string() }) }
  const holder = {
    name: 'Holder',
    schema: z.object({ id: z.int(), secretId: z.int() }),
    relationships: { secret: { kind: 'belongsTo', target: 'Secret', foreignKey: 'secretId' } },
  }

  test.each([
    ['a scope', { auth: { scope: () => false } }, 200],
    ['a default filter', { defaults: { get: { filter: { word: 'other' } } } }, 200],
    ['a field rule', { auth: { fields: { word: { read: () => false } } } }, 200],
    ['afterRead', { hooks: { afterRead: ctx => void delete ctx.result.word } }, 200],
    ['beforeRead', { hooks: { beforeRead: () => Promise.reject(new ForbiddenError()) } }, 403],
    ['a rule', { auth: { operations: { get: () => false } } }, 401],
    ['a role', { auth: { operations: { get: { roles: ['spy'] } } } }, 401],
  ])('gives way to %s of an included resource', async (_, guard, status) => {
    const api = serve({ resources: [{ ...secret, ...guard }, { ...holder, defaults: { list: { appends: ['secret'] } } }] })
    await api.db.create('Holder', { secretId: (await api.db.create('Secret', { word: 'hush' })).id })
    const answer = await api.get('/holders')
    expect(answer.status).toBe(status)
    expect(answer.text).not.toContain('hush')
  })

  test('is held to the limit on included records', async () => {
    const api = serve({ resources: [secret, holder], limits: { includedRecords: 2 } })
    const { id: secretId } = await api.db.create('Secret', { word: 'hush' })
    for (let n = 0; n < 3; n++) await api.db.create('Holder', { secretId })
    expect((await api.get('/holders?include=secret&itemsPerPage=2')).status).toBe(200)
    expect((await api.get('/holders?include=secret&itemsPerPage=3')).status).toBe(400)
  })

  test('is never what execute() gives', async () => {
    const api = serve({ resources: [secret] })
    await api.db.create('Secret', { word: 'hush' })
    expect((await api.hydro.execute({ resource: 'Secret', action: 'list' })).items).toEqual([{ id: 1, word: 'hush' }])
  })
})

test.each([
  ['a value', value => value],
  ['a promise', value => Promise.resolve(value)],
  ['a query with only a then, as ORMs make', value => ({ then: resolve => resolve(value) })],
])('a provider may give %s', async (_, give) => {
  const provider = { list: () => give([{ id: '1' }]), get: ctx => give(ctx.params.id === '1' ? { id: '1' } : null) }
  const api = serve({ resources: [{ name: 'Ware', schema: z.object({ id: z.string() }), provider }] })
  expect((await api.get('/wares')).body).toEqual([{ id: '1' }])
  expect((await api.get('/wares/1')).body).toEqual({ id: '1' })
  expect((await api.get('/wares/2')).status).toBe(404)
})

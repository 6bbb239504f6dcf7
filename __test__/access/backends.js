// Runs the same resources on each place where records can live:
//
//   describe.each(backends)('on $name', ({ start }) => {
//     test('…', async () => {
//       const api = await start({ resources: [{ name: 'Book', schema }] }, { Book: [{ id: '1', title: 'Dune' }] })
import { applyQuery, ConflictError } from '@muffe/hydro/core'
import { onTestFinished, vi } from 'vitest'
import { headerAuth, serve } from '../support/api.js'
import { postgres } from '../support/databases.js'

/** A provider that applies all it is asked to, `fields` included, and a processor with no transaction. */
export function provided(records = []) {
  let count = 0
  const at = ctx => records.findIndex(record => String(record.id) === ctx.params.id)
  const narrowed = (record, { fields }) =>
    record && fields ? Object.fromEntries(Object.entries(record).filter(([key]) => fields.includes(key))) : record
  return {
    provider: {
      appliesWhere: true,
      list({ query }) {
        const { items, total } = applyQuery(records, query)
        return { items: items.map(item => narrowed(item, query)), total }
      },
      get: ctx => narrowed(records[at(ctx)], ctx.query),
    },
    processor: {
      create({ input }) {
        if (records.some(record => record.id === input.id)) throw new ConflictError('This id is taken.')
        return records[records.push({ id: `new${++count}`, ...input }) - 1]
      },
      update: ctx => (records[at(ctx)] = { ...records[at(ctx)], ...ctx.input }),
      delete: ctx => void records.splice(at(ctx), 1),
    },
  }
}

function withProvider(resource) {
  const filters = Object.keys(resource.schema.shape).filter(field => !resource.hidden?.includes(field))
  return { filters, ...provided(), ...resource }
}

async function start({ auth, ...options }, records = {}) {
  const api = serve({ auth: { provider: headerAuth, defaultAccess: 'public', ...auth }, ...options })
  for (const [name, list] of Object.entries(records)) for (const record of list) await api.db.create(name, record)
  return api
}

export const onSqlite = { name: 'SQLite', start }
export const onPostgres = {
  name: 'PostgreSQL',
  start: async (options, records) => start({ ...options, database: { url: await postgres.create() } }, records),
}
export const onProviders = {
  name: 'providers',
  start: (options, records) => start({ ...options, resources: options.resources.map(withProvider) }, records),
}

export const stores = [onSqlite, onPostgres]
export const backends = [...stores, onProviders]

export const ids = ({ body }) => body.map(record => record.id)
export const filter = value => `filter=${encodeURIComponent(JSON.stringify(value))}`
export const stored = async (api, name) => (await api.db.list(name, { sort: 'id' })).items

/** What hydro logs during the test, which is kept off the console. */
export function logged() {
  const spy = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return () => spy.mock.calls.map(line => line.join(' '))
}

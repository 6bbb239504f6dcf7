// PostgreSQL as hosts offer it: behind a pooler, with TLS, with few connections, and with several schemas.
import { spawnSync } from 'node:child_process'
import { chmodSync, chownSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createHydro } from '@muffe/hydro/core'
import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { logged } from '../access/backends.js'
import { captureLog } from '../migration/support.js'
import { start } from '../store/app.js'
import { postgres } from '../support/databases.js'
import { pooled } from '../support/pooler.js'
import { startPostgres } from '../support/postgres.js'
import { findOrInstall, INSTALL_MS } from '../support/programs.js'
import { resource } from './support.js'

const log = captureLog()
const items = [resource('Item', { name: z.string(), size: z.number().optional() })]
const times = (count, run) => Promise.all(Array.from({ length: count }, run))
const statusesOf = answers => [...new Set(answers.map(({ status }) => status))]

describe.each([['directly', url => url], ['through PgBouncer', pooled]])('%s', { timeout: INSTALL_MS }, (_, reach) => {
  test('many requests at once work, also after a restart and after a column is retyped', async () => {
    const url = await reach(await postgres.create())
    await (await start(url, items)).post('/items', { name: 'a' })
    const app = await start(url, items)
    const load = () => times(40, (_, n) => n % 4 ? app.get('/items/1') : app.patch('/items/1', { name: 'b' }))
    expect(statusesOf(await load())).toEqual([200])
    await postgres.run(url, 'ALTER TABLE items ALTER name TYPE varchar(200)')
    expect(statusesOf(await load())).toEqual([200])
  })

  test('the time limits hold, and no other client gets hydro\'s settings', async () => {
    logged()
    const direct = await postgres.create()
    const url = await reach(direct)
    const app = await start(url, items)
    await app.post('/items', { name: 'a' })
    const holder = new pg.Client(direct)
    await holder.connect()
    onTestFinished(() => holder.end())
    await holder.query('BEGIN; SELECT FROM items FOR UPDATE')
    expect((await app.patch('/items/1', { name: 'b' })).body).toMatchObject({ status: 503, detail: expect.stringContaining('busy') })
    const { db } = await start(url, items, { limits: { queryMs: 100 } })
    await expect(db.sql`select pg_sleep(20)`).rejects.toThrow('limits.queryMs')
    const others = await times(6, () => postgres.query(url, 'SELECT current_setting(\'lock_timeout\') || current_setting(\'statement_timeout\') AS limits, count(*) FROM pg_prepared_statements'))
    expect(others.flat()).toEqual(Array(6).fill({ limits: '00', count: '0' }))
  })

  test('a number is exact where the server would round it', async () => {
    const url = await postgres.create()
    await postgres.run(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET extra_float_digits = 0`)
    const app = await start(await reach(url), items)
    await app.post('/items', { name: 'a', size: 1766469009123456 })
    expect(await app.pluck('/items', 'size')).toEqual([1766469009123456])
  })
})

test('poolSize keeps within a role\'s limit, and the error beyond it names it', async () => {
  logged()
  const url = await postgres.create()
  const role = new URL(url).pathname.slice(1)
  await postgres.run(url, `CREATE ROLE ${role} LOGIN CONNECTION LIMIT 3; GRANT ALL ON SCHEMA public TO ${role}`)
  const limited = Object.assign(new URL(url), { username: role }).href
  const small = await start(limited, items, { database: { url: limited, poolSize: 2 } })
  expect(statusesOf(await times(30, () => small.post('/items', { name: 'a' })))).toEqual([201])
  const large = await start(limited, items)
  expect((await times(30, () => large.get('/items'))).find(({ status }) => status === 503).body.detail).toContain('database.poolSize')
})

describe('schemas', () => {
  const tablesIn = async url => (await postgres.query(url, 'SELECT schemaname || \' \' || tablename AS name FROM pg_tables WHERE schemaname !~ \'^(pg_|information)\' ORDER BY 1')).map(({ name }) => name)

  test('database.schema and a dotted tableName name them, in migrations too', async () => {
    const url = await postgres.create()
    await postgres.run(url, 'CREATE TABLE leads (other int); CREATE TABLE owners (other int)')
    const version = (field, more) => [
      resource('Owner', { rank: z.int().optional() }, { position: { field: 'rank' } }),
      resource('Lead', { [field]: z.string(), ownerId: z.int() }, {
        tableName: 'crm.leads',
        unique: [field],
        relationships: { owner: { kind: 'belongsTo', target: 'Owner', foreignKey: 'ownerId', onDelete: 'cascade' } },
        filters: ['owner.id'],
        ...more,
      }),
    ]
    const options = { database: { url, schema: 'My App' } }
    const first = await start(url, version('name'), options)
    await first.seed('Owner', [{ id: 7 }])
    await first.seed('Lead', [{ name: 'a', ownerId: 7 }])
    const second = version('title', { indexes: ['title'], migrate: { title: { from: 'name', convert: { string: text => `${text}!` } } } })
    await start(url, second, options)
    const app = await start(url, second, options)
    expect([log.info.length, log.warn]).toEqual([1, []])
    expect((await app.patch('/leads/1?include=owner', { title: 'b' })).body).toMatchObject({ title: 'b', owner: { id: 7 } })
    expect(await app.pluck('/leads?owner.id=7')).toEqual([1])
    await app.delete('/owners/7')
    expect([await app.pluck('/leads'), (await app.post('/owners', {})).body.id]).toEqual([[], 8])
    expect(await tablesIn(url)).toEqual(['My App _hydro_migrations', 'My App owners', 'crm leads', 'public leads', 'public owners'])
  })

  test('a table that has the dot in its own name is still found', async () => {
    const url = await postgres.create()
    await postgres.run(url, 'CREATE TABLE "crm.leads" (id bigint PRIMARY KEY); INSERT INTO "crm.leads" VALUES (1)')
    const app = await start(url, [resource('Lead', { n: z.int().default(2) }, { tableName: 'crm.leads' })])
    expect([await app.pluck('/leads', 'n'), await tablesIn(url)]).toEqual([[2], ['public crm.leads']])
  })
})

test('a private authority is a message whose remedies work', { timeout: INSTALL_MS }, async () => {
  const { server, url } = await startPostgres()
  onTestFinished(() => server.stop())
  const folder = server.options.databaseDir
  const [key, certificate] = ['server.key', 'server.crt'].map(name => join(folder, name))
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1'
  expect(spawnSync(findOrInstall('openssl'), [...request.split(' '), '-keyout', key, '-out', certificate]).status).toBe(0)
  chmodSync(key, 0o600)
  for (const path of [key, certificate]) chownSync(path, statSync(folder).uid, statSync(folder).gid)

  await expect(start(`${url}?sslmode=verify-full`, items)).rejects.toThrow('Remove sslmode')
  await postgres.run(url, 'ALTER SYSTEM SET ssl = on')
  await postgres.run(url, 'SELECT pg_reload_conf()')
  await expect.poll(() => postgres.query(url, 'SHOW ssl')).toEqual([{ ssl: 'on' }])
  await expect(start(`${url}?sslmode=require`, items)).rejects.toThrow(/sslrootcert=.*sslmode=no-verify/)
  for (const remedy of [`sslmode=require&sslrootcert=${certificate}`, 'sslmode=no-verify']) {
    const app = await start(`${url}?${remedy}`, items)
    expect((await app.get('/items')).status).toBe(200)
    await app.hydro.close()
  }
})

test.each([
  ['"postgres://me:hunter2@db/app"', 'quotes'],
  [' postgres://me:hunter2@db/app', 'white space'],
  ['jdbc:postgresql://db/app?password=hunter2', 'starts with jdbc:'],
  ['postgres:/me:hunter2@db/app', 'starts with postgres:/'],
  ['me:hunter2@db/app', 'missing or damaged'],
  ['DATABASE_URL=postgres://me:hunter2@db/app', 'name of its variable'],
  ['host=db password=hunter2', 'keys and values'],
  ['$DATABASE_URL', 'not expanded'],
  ['undefined', 'not set'],
])('the URL %s is refused', async (url, cause) => {
  const { message } = await createHydro({ resources: items, database: { url } }).ready().catch(error => error)
  expect(message).toContain(cause)
  expect(message).not.toContain('hunter2')
})

import { is, type Table } from 'drizzle-orm'
import { MySqlTable } from 'drizzle-orm/mysql-core'
import { PgTable } from 'drizzle-orm/pg-core'
import { SQLiteTable } from 'drizzle-orm/sqlite-core'
import type { Dialect } from './dialect.js'
import { mysql } from './mysql.js'
import { postgres } from './postgres.js'
import { sqlite } from './sqlite.js'

export function dialectOf(table: Table): Dialect {
  if (is(table, PgTable)) return postgres
  if (is(table, SQLiteTable)) return sqlite
  if (is(table, MySqlTable)) return mysql
  throw new Error('fromDrizzle() needs a table from pgTable(), sqliteTable() or mysqlTable() as its second argument.')
}

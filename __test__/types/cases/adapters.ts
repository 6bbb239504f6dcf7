import { fromBetterAuth } from '@muffe/hydro/better-auth'
import type { Client } from '@muffe/hydro/client'
import { createHydro, defineResource } from '@muffe/hydro/core'
import { currentTransaction, fromDrizzle } from '@muffe/hydro/drizzle'
import { betterAuth } from 'better-auth'
import { admin } from 'better-auth/plugins'
import type { DrizzleD1Database } from 'drizzle-orm/d1'
import { mysqlTable, serial } from 'drizzle-orm/mysql-core'
import type { MySql2Database } from 'drizzle-orm/mysql2'
import type { NodePgDatabase } from 'drizzle-orm/node-postgres'
import { integer, jsonb, pgTable, text, timestamp } from 'drizzle-orm/pg-core'
import { createInsertSchema } from 'drizzle-zod'
import { z } from 'zod'

declare const db: NodePgDatabase
declare const mysql: MySql2Database
declare const d1: DrizzleD1Database

const films = pgTable('films', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  title: text().notNull(),
  genre: text().notNull(),
  secret: text(),
  shownAt: timestamp(),
  studio: jsonb(),
})

export const film = defineResource({
  name: 'Film',
  schema: createInsertSchema(films, { genre: z.enum(['drama', 'comedy']), studio: z.object({ city: z.string() }).nullish() }),
  ...fromDrizzle(db, films),
  hidden: ['secret'],
  hooks: {
    afterCreate: ({ result }) => currentTransaction(db).update(films).set({ title: result.title.trim() }),
    // @ts-expect-error the schema types the hook
    beforeCreate: ({ input }) => input.titel,
  },
})

declare const api: Client<{ film: typeof film }>
const { items, total } = await api.films.list({ where: { 'title': { $includes: 'a' }, 'studio.city': 'Rome' }, sort: '-shownAt' })
export const found: [number, number, 'drama' | 'comedy', string | null | undefined] = [total, items[0]!.id, items[0]!.genre, items[0]!.shownAt]
await api.films.create({ title: 'Alien', genre: 'drama' })
await api.films.delete(1)
// @ts-expect-error a hidden field is no filter
await api.films.list({ where: { secret: 'x' } })
// @ts-expect-error the column is text
await api.films.list({ where: { title: 5 } })
// @ts-expect-error the table needs a title
await api.films.create({ genre: 'drama' })
// @ts-expect-error cursors are the store's
await api.films.list({ cursor: '' })

const seats = pgTable('seats', {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  price: integer().notNull().default(0),
  soldAt: timestamp(),
  note: text(),
  code: text(),
})
export const seat = defineResource({
  name: 'Seat',
  schema: createInsertSchema(seats).omit({ code: true }).extend({ note: z.string().optional() }),
  ...fromDrizzle(db, seats),
})
declare const cinema: Client<{ seat: typeof seat }>
const sold = await cinema.seats.create({})
export const asRead: [number, number, string | null] = [sold.id, sold.price, sold.soldAt]
await cinema.seats.list({ where: { id: sold.id } })
// @ts-expect-error a null is left out where the schema has none
export const note: string = sold.note
// @ts-expect-error the schema leaves this column out
export const { code } = sold

defineResource({
  name: 'Seat',
  schema: createInsertSchema(seats).extend({ id: z.int() }).required({ price: true }),
  readOnly: ['id', 'price'],
  ...fromDrizzle(db, seats),
  hooks: { afterCreate: ({ result }): number => result.id + result.price },
})

fromDrizzle(mysql, mysqlTable('things', { id: serial() }))
fromDrizzle(({ auth }) => auth ? d1 : d1, films)
// @ts-expect-error the database comes first
fromDrizzle(films, db)
// @ts-expect-error the function can't wait
fromDrizzle(async () => db, films)

const auth = betterAuth({ plugins: [admin()], user: { additionalFields: { plan: { type: 'string', input: false } } } })
const provider = fromBetterAuth(auth, { roles: ({ user }) => user.role, permissions: ({ user }) => [user.plan] })
createHydro({ auth: { provider } })
fromBetterAuth(async () => auth, { roles: ({ user }) => user.plan })
// @ts-expect-error better-auth types the session
fromBetterAuth(auth, { roles: ({ user }) => user.plann })
// @ts-expect-error this is no instance
fromBetterAuth(auth.api)

import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'

const time = () => integer({ mode: 'timestamp_ms' })
const common = () => ({ id: text().primaryKey(), createdAt: time().notNull(), updatedAt: time().notNull() })

export const user = sqliteTable('user', {
  ...common(),
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: integer({ mode: 'boolean' }).notNull(),
  image: text(),
})

const userId = () => text().notNull().references(() => user.id)

export const session = sqliteTable('session', {
  ...common(),
  userId: userId(),
  token: text().notNull().unique(),
  expiresAt: time().notNull(),
  ipAddress: text(),
  userAgent: text(),
})

export const account = sqliteTable('account', {
  ...common(),
  userId: userId(),
  accountId: text().notNull(),
  providerId: text().notNull(),
  password: text(),
  scope: text(),
  idToken: text(),
  accessToken: text(),
  accessTokenExpiresAt: time(),
  refreshToken: text(),
  refreshTokenExpiresAt: time(),
})

export const verification = sqliteTable('verification', {
  ...common(),
  identifier: text().notNull(),
  value: text().notNull(),
  expiresAt: time().notNull(),
})

export const notes = sqliteTable('notes', { id: integer().primaryKey(), title: text().notNull().unique(), ownerId: userId() })

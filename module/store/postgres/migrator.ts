/**
 * How a migration gets its turn and its locks on PostgreSQL. It keeps no state in a session, so a pooler may be in
 * between.
 */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Client, DatabaseError } from 'pg'
import { MIGRATION_WAIT_MS, type Migrator, WAIT_MS } from '../driver.js'
import { AS_TEXT, type Connection } from './connection.js'
import { cannotConnect, translate } from './errors.js'

/** "hydro" in ASCII. Each transaction of a migration takes it. */
const TRANSACTION_LOCK = 0x68_79_64_72_6f
/** Held from a migration's first transaction to its last. */
const MIGRATION_LOCK = TRANSACTION_LOCK + 1
/** While a migration waits for a table, every other statement on that table waits behind it. */
const SHORT_LOCK_MS = 200
/** Autovacuum gives way only to a transaction that has waited for `deadlock_timeout`, which is 1 s unless set. */
const LONG_LOCK_MS = 1200
const POLL_MS = 200

/** The server goes on with a concurrent build after its client has died. */
const IS_FREE = `SELECT pg_try_advisory_xact_lock(${MIGRATION_LOCK}) AND NOT EXISTS (
  SELECT FROM pg_stat_progress_create_index WHERE datname = current_database()
    AND command = 'CREATE INDEX CONCURRENTLY' AND index_relid::regclass::text ~ '_[0-9a-f]{8}_(key|idx)"?$'
) AS free`

interface Connections {
  connect(): Promise<Connection>
  begin(connection: Connection, setUp: string): Promise<Connection>
  /** One that isn't the pool's, which may have only one. */
  newClient(): Client
}

export function createMigrator({ connect, begin, newClient }: Connections): Migrator {
  return {
    // An open transaction holds the lock. Waiting for it in a statement would hold up the other's concurrent builds.
    async exclusively(work) {
      const client = newClient().on('error', () => {})
      try {
        await takeTurn(client).catch((error: DatabaseError) => {
          throw error.code === '53300' ? cannotConnect(error) : translate(error)
        })
        return await work()
      } finally {
        await client.query('ROLLBACK').catch(() => {})
        await client.end()
      }
    },

    async begin({ attempt }) {
      const connection = await connect()
      connection.migrating = true
      await begin(connection, [
        'SET LOCAL statement_timeout = 0',
        `SET LOCAL idle_in_transaction_session_timeout = ${MIGRATION_WAIT_MS}`,
        `SET LOCAL lock_timeout = ${MIGRATION_WAIT_MS}`,
        `SELECT pg_advisory_xact_lock(${TRANSACTION_LOCK})`,
        `SET LOCAL lock_timeout = ${attempt % 5 === 4 ? LONG_LOCK_MS : SHORT_LOCK_MS}`,
      ].join('; '))
      return Object.assign(connection, { waitLonger: () => connection.script(`SET LOCAL lock_timeout = ${WAIT_MS}`) })
    },

    async runAlone(sql) {
      const connection = await connect()
      connection.migrating = true
      try {
        if (!connection.isPooled) await connection.script('SET statement_timeout = 0; SET lock_timeout = 0')
        await connection.script(sql)
      } finally {
        connection.abandon()
      }
    },

    backUp: () => undefined,
  }
}

async function takeTurn(client: Client): Promise<void> {
  await client.connect()
  for (;;) {
    await client.query('BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0')
    const { rows } = await client.query({ text: IS_FREE, types: AS_TEXT })
    if (rows[0].free === 't') return
    await client.query('ROLLBACK')
    await sleep(POLL_MS)
  }
}

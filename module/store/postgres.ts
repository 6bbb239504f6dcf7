import { createHash } from 'node:crypto'
import type { DatabaseError, PoolClient, QueryArrayResult } from 'pg'
import { tooMuchToLoad } from './budget.js'
import { CACHED_LENGTH, CACHED_STATEMENTS, IDLE_MS, MIGRATION_WAIT_MS, WAIT_MS } from './driver.js'
import type { Driver, Parameter, RawRow, Select, Transaction, Work } from './driver.js'
import { ConstraintError, busy, tooSlow, unavailable } from './faults.js'
import type { StoreOptions } from './types.js'

const POOL_SIZE = 10
/** "hydro" in ASCII. */
const MIGRATION_LOCK = 0x68_79_64_72_6f
const DEADLOCK_ADVICE =
  '. Two transactions locked the same records in different orders. In a transaction db.get() locks its record, so get '
  + 'records in a fixed order, such as by id, or pass { lock: false } for one that is only read.'
/** Every value arrives as text, so parsers that the app sets on `pg` change nothing here. */
const AS_TEXT = { getTypeParser: () => (text: string) => text }

/** Each is set where the server has none of its own. The last frees the locks of an instance that froze. */
function setLimits(queryMs: number): string {
  const limits = {
    lock_timeout: WAIT_MS,
    statement_timeout: queryMs,
    idle_in_transaction_session_timeout: Math.max(IDLE_MS, queryMs) + WAIT_MS,
  }
  return Object.entries(limits)
    .map(([name, ms]) => `SELECT set_config('${name}', '${ms}', false) WHERE current_setting('${name}') = '0'`)
    .join('; ')
}

const BEGIN_MIGRATION =
  'BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = 0; '
  + `SET LOCAL lock_timeout = ${MIGRATION_WAIT_MS}; `
  + `SELECT pg_advisory_xact_lock(${MIGRATION_LOCK}); SET LOCAL lock_timeout = ${WAIT_MS}`

export async function openPostgres({ url, queryMs }: StoreOptions): Promise<Driver> {
  const { Pool } = (await import('pg')).default
  const pool = new Pool({
    connectionString: url,
    max: POOL_SIZE,
    connectionTimeoutMillis: WAIT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: WAIT_MS,
    allowExitOnIdle: true,
  })
  // A lost connection fails its query, or is dropped if idle. Unheard, its event would end the process.
  pool.on('error', () => {})
  const connections = new WeakMap<PoolClient, Connection>()

  async function connect(): Promise<Connection> {
    const client = await pool.connect().catch((error) => {
      // `pg` tells a wait for the pool from a wait for the server by this message alone.
      throw error.message === 'timeout exceeded when trying to connect' ? busy(error) : unreachable(error)
    })
    let connection = connections.get(client)
    if (!connection) {
      client.on('error', () => {})
      connection = new Connection(client, queryMs)
      await connection.start(setLimits(queryMs))
      connections.set(client, connection)
    }
    return connection
  }

  async function borrow<T>(work: Work<T>): Promise<T> {
    const connection = await connect()
    try {
      return await work(connection)
    } finally {
      connection.release()
    }
  }

  return {
    dialect: 'postgres',
    errorsAbortTransaction: true,
    hasRowLocks: true,
    read: borrow,
    select: select => borrow(session => session.select(select)),
    isSmall: () => false,
    async inspect(work) {
      const connection = await connect()
      connection.migrating = true
      await connection.start('BEGIN; SET LOCAL statement_timeout = 0')
      try {
        return await work(connection)
      } finally {
        await connection.rollBack()
      }
    },
    write: borrow,
    async begin(purpose) {
      const connection = await connect()
      connection.migrating = !!purpose
      await connection.start(purpose ? BEGIN_MIGRATION : 'BEGIN')
      return connection
    },
    async close() {
      // An ending pool would leave those who wait for a connection to time out. This queues behind them.
      if (pool.waitingCount) await borrow(() => {}).catch(() => {})
      await pool.end()
    },
  }
}

class Connection implements Transaction {
  /** Building an index may take any time. */
  migrating = false
  /** A named statement is planned once. `pg` can't drop one, so those beyond the limit go unnamed. */
  #names = new Map<string, string>()
  /** `pg` takes one query at a time, and a rollback may be asked for while another runs. */
  #last: Promise<unknown> = Promise.resolve()
  #broken = false
  /** By then a server that can be heard has answered, if only with its own timeout. */
  readonly #silenceMs: number

  constructor(private readonly client: PoolClient, queryMs: number) {
    this.#silenceMs = Math.max(IDLE_MS, queryMs) + WAIT_MS
  }

  async rows(sql: string, values: Parameter[]): Promise<RawRow[]> {
    return (await this.#query(sql, values)).rows
  }

  async select({ statement: { sql, values }, maxBytes }: Select): Promise<RawRow[]> {
    // `pg` keeps every row until the last has come, so the values beyond the limit are dropped as they are parsed.
    let bytes = 0
    const parse = (text: string): string => (bytes += text.length) > maxBytes ? '' : text
    const { rows } = await this.#query(sql, values, { getTypeParser: () => parse })
    if (bytes > maxBytes) throw tooMuchToLoad()
    return rows
  }

  async run(sql: string, values: Parameter[]): Promise<number> {
    return (await this.#query(sql, values)).rowCount ?? 0
  }

  async script(sql: string): Promise<void> {
    await this.#query(sql)
  }

  /** Runs a statement that the connection is no use without. */
  async start(sql: string): Promise<void> {
    await this.#query(sql).catch((error) => {
      this.abandon()
      throw error
    })
  }

  async commit(): Promise<void> {
    const { command } = await this.#query('COMMIT').finally(() => this.release())
    // That is how PostgreSQL answers when a statement failed and its error was caught.
    if (command === 'ROLLBACK') throw unavailable('The database undid the transaction after a fault')
  }

  async rollBack(): Promise<void> {
    await this.#query('ROLLBACK').then(() => this.release(), () => this.abandon())
  }

  abandon(): void {
    this.client.release(this.#broken = true)
  }

  release(): void {
    this.migrating = false
    this.client.release(this.#broken)
  }

  #query(text: string, values?: Parameter[], types = AS_TEXT): Promise<QueryArrayResult<RawRow>> {
    if (values && text.length <= CACHED_LENGTH && !this.#names.has(text) && this.#names.size < CACHED_STATEMENTS) {
      // A pooler in between may share the server's session, so a name must mean the same to every connection.
      this.#names.set(text, `hydro_${createHash('sha256').update(text).digest('base64url')}`)
    }
    const query = {
      text,
      values,
      name: this.#names.get(text),
      rowMode: 'array' as const,
      types,
      query_timeout: this.migrating ? undefined : this.#silenceMs,
    }
    const send = (): Promise<QueryArrayResult<RawRow>> =>
      this.client.query(query).catch((error) => {
        // After a failover, a read-only session may be on what is now the standby.
        this.#broken ||= isLost(error) || isStale(error) || error.code === '25006'
        throw translate(error)
      })
    return (this.#last = this.#last.then(send, send))
  }
}

/** An error that didn't come from the server has no severity. */
function isLost({ severity, code = '' }: DatabaseError): boolean {
  return !severity || /^(?:08|57P|25P0[34])/.test(code)
}

/** A prepared statement is gone, or a change to its table has spoilt it. A new connection prepares it afresh. */
function isStale({ code, routine }: DatabaseError): boolean {
  return code === '26000' || code === '42P05' || (code === '0A000' && routine === 'RevalidateCachedQuery')
}

function unreachable(cause: unknown): Error {
  return unavailable('The database can\'t be reached', cause)
}

function translate(error: DatabaseError): Error {
  const { code = '', constraint: index, column, detail = '' } = error
  if (isLost(error)) return unreachable(error)
  if (code === '57014') return tooSlow(error)
  if (code === '40P01') error.message += DEADLOCK_ADVICE
  if (isStale(error) || /^(?:40|55P03)/.test(code)) return busy(error)
  if (/^(?:53|58|25006|25P02)/.test(code)) return unavailable('The database is full, read-only or at fault', error)
  const kinds = { 23505: 'unique', 23503: 'reference', 23001: 'reference', 23502: 'required' } as const
  const kind =
    kinds[Number(code) as keyof typeof kinds]
    // 54000 is a value too long for its index.
    ?? (code.startsWith('23') ? 'check' : /^(?:22|54000)/.test(code) ? 'value' : undefined)
  if (!kind) return error
  const listed = /\((.*?)\)=\(/
    .exec(detail)?.[1]
    ?.split(', ')
    .map(name => name.replace(/^"|"$/g, ''))
  return new ConstraintError({ kind, index, columns: column ? [column] : listed }, error)
}

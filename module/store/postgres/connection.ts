import { createHash } from 'node:crypto'
import type { CustomTypesConfig, DatabaseError, PoolClient, QueryArrayResult } from 'pg'
import { tooMuchToLoad } from '../budget.js'
import { CACHED_LENGTH, CACHED_STATEMENTS, IDLE_MS, WAIT_MS } from '../driver.js'
import type { AppRow, AppStatement, Parameter, RawRow, Select, Transaction } from '../driver.js'
import { unavailable } from '../faults.js'
import { isLost, isStale, translate } from './errors.js'

/** Every value arrives as text, so parsers that the app sets on `pg` change nothing here. */
export const AS_TEXT: CustomTypesConfig = { getTypeParser: () => (text: string) => text }

export class Connection implements Transaction {
  /** Building an index may take any time. */
  migrating = false
  /** A pooler is in between, so each transaction may get another of the server's sessions. */
  isPooled = true
  /**
   * The server's default is `repeatable read`. There a count that follows a lock would miss what the lock's last holder
   * wrote, and nothing would fail. So hydro uses `read committed`.
   */
  readsSnapshots = false
  /** A named statement is planned once. `pg` can't drop one, so those beyond the limit go unnamed. */
  #names = new Map<string, string>()
  /** `pg` takes one query at a time, and a rollback may be asked for while another runs. */
  #last: Promise<unknown> = Promise.resolve()
  #broken = false
  /** The pool's generation that `#names` belong to. A change to a table starts a new one, for every connection. */
  #generation = 0
  /** The statement that began the open transaction, and whether any other has run in it. */
  #transaction?: { begin: string, hasRun: boolean }
  /** By then a server that can be heard has answered, if only with its own timeout. */
  readonly #silenceMs: number

  constructor(
    private readonly client: PoolClient,
    queryMs: number,
    private readonly appTypes: CustomTypesConfig,
    private readonly plans: { generation: number },
  ) {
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

  async query({ parts, values }: AppStatement): Promise<AppRow[]> {
    const sql = parts.reduce((sql, part, at) => `${sql}$${at}${part}`)
    const bound = values.map(value => typeof value === 'bigint' ? String(value) : value) as Parameter[]
    // Without values, the text may hold several statements, and `pg` then gives a list of results.
    const { rows = [], fields } = await this.#query(sql, bound.length ? bound : undefined, this.appTypes, false)
    return rows.map(row => Object.fromEntries(fields.map(({ name }, at) => [name, row[at]])))
  }

  async examine(): Promise<void> {
    const { rows } = await this.start('SELECT pg_backend_pid(), current_setting(\'default_transaction_isolation\')')
    this.readsSnapshots = rows[0]![1] === 'repeatable read'
    // A pooler makes up the process id that it tells its client.
    this.isPooled = Number(rows[0]![0]) !== (this.client as PoolClient & { processID?: number }).processID
  }

  async begin(sql: string): Promise<void> {
    await this.start(sql)
    this.#transaction = { begin: sql, hasRun: false }
  }

  /** Runs a statement that the connection is no use without. */
  start(sql: string): Promise<QueryArrayResult<RawRow>> {
    return this.#query(sql).catch((error) => {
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
    this.#transaction = undefined
    this.client.release(this.#broken)
  }

  #query(text: string, values?: Parameter[], types = AS_TEXT, mayName = true): Promise<QueryArrayResult<RawRow>> {
    const isNamed = mayName && values && !this.isPooled && !this.migrating
    const timeout = this.migrating ? undefined : this.#silenceMs
    const run = (): Promise<QueryArrayResult<RawRow>> => {
      const name = isNamed ? this.#nameOf(text) : undefined
      const query = { text, values, name, rowMode: 'array' as const, types, query_timeout: timeout }
      return this.client.query(query)
    }
    const send = (): Promise<QueryArrayResult<RawRow>> => {
      const transaction = this.#transaction
      // A failure ends a transaction, so it can start again only if nothing else has run in it.
      const mayRepeat = isNamed && !transaction?.hasRun
      if (transaction) transaction.hasRun = true
      return run()
        .catch(async (error: DatabaseError) => {
          if (!isStale(error)) throw error
          this.plans.generation++
          if (!mayRepeat) throw error
          if (transaction) await this.client.query(`ROLLBACK; ${transaction.begin}`)
          return run()
        })
        .catch((error: DatabaseError) => {
          // After a failover, a read-only session may be on what is now the standby.
          this.#broken ||= isLost(error) || isStale(error) || error.code === '25006'
          throw translate(error)
        })
    }
    return (this.#last = this.#last.then(send, send))
  }

  #nameOf(text: string): string | undefined {
    if (this.#generation !== this.plans.generation) {
      this.#generation = this.plans.generation
      this.#names.clear()
    }
    if (text.length <= CACHED_LENGTH && !this.#names.has(text) && this.#names.size < CACHED_STATEMENTS) {
      this.#names.set(text, `hydro_${this.#generation}_${createHash('sha256').update(text).digest('base64url')}`)
    }
    return this.#names.get(text)
  }
}

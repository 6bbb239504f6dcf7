import type { Dialect, TableOutline } from '../engine/protocol/store.js'
import type { Parameter, Row, Session } from './driver.js'
import type { MaybePromise } from './maybe.js'
import type { Cells } from './rows.js'

const CACHED_SHAPES = 64
/** SQLite copies each page that a statement of several rows touches, which makes a small batch slower than none. */
const MIN_BATCH_ROWS = 500
/** The most values that SQLite binds to one statement. */
const MAX_VALUES = 32_766

/** Has the engine write an insert: of the columns at these positions, for so many rows, giving them back or not. */
type Write = (positions: string, rows: number, returning: boolean) => string

/** Inserts one table's new rows in few statements, of few shapes, and gives them as stored and in order. */
export class Inserts {
  readonly #cache = new Map<string, string>()

  constructor(
    private readonly dialect: Dialect,
    private readonly outline: TableOutline,
    private readonly write: Write,
  ) {}

  /** Each is one piece of work. If `single`, there is one and it is one statement, which needs no transaction. */
  plan(rows: Cells[]): { works: ((session: Session) => MaybePromise<Row[]>)[], single: boolean } {
    const runs = runsOf(rows)
    const works = runs.map(run => (session: Session) => this.#insert(session, run))
    return { works, single: runs.length === 1 && (rows.length === 1 || this.dialect === 'postgres') }
  }

  #insert(session: Session, run: Cells[]): MaybePromise<Row[]> {
    const sql = this.#sql(run[0]!.positions, 1, true)
    if (this.dialect === 'postgres') return session.rows(sql, [JSON.stringify(run.map(row => row.values))])
    return run.length === 1 ? session.rows(sql, run[0]!.values) : this.#insertInSqlite(session, sql, run)
  }

  /**
   * SQLite promises no order for the rows of `RETURNING`, and is slow to give them. So where a row is stored just as
   * it is sent, only the first is read back. It tells where the ids have got to, and the rest are given theirs.
   */
  async #insertInSqlite(session: Session, returning: string, [first, ...rest]: Cells[]): Promise<Row[]> {
    const stored = await session.rows(returning, first!.values)
    const { columns, storesAsSent } = this.outline
    const absent = columns.map((_, at) => at).filter(at => !first!.positions.includes(at))
    if (!storesAsSent || !absent.every(at => columns[at]!.counted)) {
      for (const { values } of rest) stored.push(...await session.rows(returning, values))
      return stored
    }

    const [id] = absent
    const rows = rest.map(({ values }, n) =>
      id === undefined ? values : values.toSpliced(id, 0, Number(stored[0]![id]) + n + 1))
    const positions = columns.map((_, at) => at)
    const batch = Math.floor(MAX_VALUES / columns.length)
    for (let at = 0; at < rows.length;) {
      const size = rows.length - at >= MIN_BATCH_ROWS ? Math.min(batch, rows.length - at) : 1
      await session.run(
        this.#sql(positions, size, false),
        ([] as Parameter[]).concat(...rows.slice(at, at += size)),
      )
    }
    return stored.concat(rows)
  }

  #sql(positions: number[], rows: number, returning: boolean): string {
    const columns = `[${positions.join()}]`
    const shape = `${columns}${rows}${returning}`
    let sql = this.#cache.get(shape)
    if (!sql) {
      if (this.#cache.size >= CACHED_SHAPES) this.#cache.clear()
      this.#cache.set(shape, sql = this.write(columns, rows, returning))
    }
    return sql
  }
}

/** Rows that follow each other and set the same columns. */
function runsOf(rows: Cells[]): Cells[][] {
  const runs: Cells[][] = []
  for (const row of rows) {
    const run = runs.at(-1)
    const before = run?.[0]!.positions
    if (before?.length === row.positions.length && before.every((at, n) => at === row.positions[n])) run!.push(row)
    else runs.push([row])
  }
  return runs
}

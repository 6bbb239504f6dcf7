import type { TableMeta } from '../protocol/store.js'
import type { MaybePromise } from '../utils/maybe.js'
import type { RawRow, Session } from './driver.js'
import type { Cells } from './rows.js'

const CACHED_SHAPES = 64

/** Has the engine write an insert: of the columns at these positions, giving the rows back or not. */
type Write = (positions: number[], returning: boolean) => string

/** Inserts one table's new rows in few statements, of few shapes, and gives them as stored and in order. */
export class Inserts {
  readonly #cache = new Map<string, string>()

  constructor(
    private readonly meta: TableMeta,
    private readonly write: Write,
  ) {}

  /** Each is one piece of work. If `single`, there is one and it is one statement, which needs no transaction. */
  plan(rows: Cells[]): { works: ((session: Session) => MaybePromise<RawRow[]>)[], single: boolean } {
    const runs = runsOf(rows)
    const works = runs.map(run => (session: Session) => this.#insert(session, run))
    return { works, single: runs.length === 1 && (rows.length === 1 || this.meta.insertsRowsAsJson) }
  }

  #insert(session: Session, run: Cells[]): MaybePromise<RawRow[]> {
    const sql = this.#sql(run[0]!.positions, true)
    if (this.meta.insertsRowsAsJson) return session.rows(sql, [JSON.stringify(run.map(row => row.values))])
    return run.length === 1 ? session.rows(sql, run[0]!.values) : this.#insertInSqlite(session, sql, run)
  }

  /**
   * SQLite promises no order for the rows of `RETURNING`, and is slow to give them. So where a row is stored just as
   * it is sent, only the first is read back. It tells where the ids have got to, and the rest are given theirs.
   */
  async #insertInSqlite(session: Session, returning: string, [first, ...rest]: Cells[]): Promise<RawRow[]> {
    const stored = await session.rows(returning, first!.values)
    const { columns, storesAsSent } = this.meta
    const absent = columns.map((_, at) => at).filter(at => !first!.positions.includes(at))
    if (!storesAsSent || stored.length === 0 || !absent.every(at => columns[at]!.autoIncrement)) {
      for (const { values } of rest) stored.push(...await session.rows(returning, values))
      return stored
    }

    const [id] = absent
    const rows = rest.map(({ values }, n) =>
      id === undefined ? values : values.toSpliced(id, 0, Number(stored[0]![id]) + n + 1))
    // A statement of many rows gains little, since SQLite then copies each page that it touches.
    const sql = this.#sql(columns.map((_, at) => at), false)
    for (const row of rows) await session.run(sql, row)
    return stored.concat(rows)
  }

  #sql(positions: number[], returning: boolean): string {
    const shape = `${positions.join()} ${returning}`
    let sql = this.#cache.get(shape)
    if (!sql) {
      if (this.#cache.size >= CACHED_SHAPES) this.#cache.clear()
      this.#cache.set(shape, sql = this.write(positions, returning))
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

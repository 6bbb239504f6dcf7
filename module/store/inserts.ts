import type { Dialect, Statement } from '../engine/protocol/store.js'
import type { Cells } from './rows.js'

const CACHED_SHAPES = 64

/** Groups one table's new rows into few statements, of few shapes, that keep their order. */
export class Inserts {
  readonly #cache = new Map<string, string>()

  constructor(
    private readonly dialect: Dialect,
    private readonly write: (columns: string, rows: number) => string,
  ) {}

  plan(rows: Cells[]): Statement[] {
    const statements: Statement[] = []
    for (const run of runsOf(rows)) {
      const sql = this.#sql(run[0]!.positions)
      if (this.dialect === 'postgres') statements.push({ sql, values: [JSON.stringify(run.map(row => row.values))] })
      // SQLite promises no order for the rows of `RETURNING`, so each row has a statement.
      else for (const { values } of run) statements.push({ sql, values })
    }
    return statements
  }

  #sql(positions: number[]): string {
    const columns = `[${positions.join()}]`
    let sql = this.#cache.get(columns)
    if (!sql) {
      if (this.#cache.size >= CACHED_SHAPES) this.#cache.clear()
      this.#cache.set(columns, sql = this.write(columns, 1))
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

import type { Dialect, Statement } from '../engine/protocol/store.js'
import type { Cells } from './rows.js'

/** Rows in one of SQLite's statements. Even the widest table, of 2,000 columns, stays within its 32,766 values. */
const SQLITE_BATCH = 16
const CACHED_SHAPES = 64

/** Groups one table's new rows into few statements, of few shapes, that keep their order. */
export class Inserts {
  readonly #cache = new Map<string, string>()

  constructor(private readonly dialect: Dialect, private readonly write: (columns: string, rows: number) => string) {}

  plan(rows: Cells[]): Statement[] {
    const statements: Statement[] = []
    for (const run of runsOf(rows)) {
      const { positions } = run[0]!
      if (this.dialect === 'postgres') {
        statements.push({ sql: this.#sql(positions, 1), values: [JSON.stringify(run.map(row => row.values))] })
        continue
      }
      for (let at = 0; at < run.length;) {
        const size = run.length - at >= SQLITE_BATCH && positions.length > 0 ? SQLITE_BATCH : 1
        const values: Statement['values'] = []
        for (const row of run.slice(at, at += size)) values.push(...row.values)
        statements.push({ sql: this.#sql(positions, size), values })
      }
    }
    return statements
  }

  #sql(positions: number[], rows: number): string {
    const columns = `[${positions.join()}]`
    let sql = this.#cache.get(columns + rows)
    if (!sql) {
      if (this.#cache.size >= CACHED_SHAPES) this.#cache.clear()
      this.#cache.set(columns + rows, sql = this.write(columns, rows))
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

import type { Tables } from '../engine/index.js'
import type { Where } from '../protocol/filter.js'
import type { Selection, TableMeta } from '../protocol/store.js'
import { after, attempt, type MaybePromise } from '../utils/maybe.js'
import { isStorableText } from './codecs.js'
import type { RawRow } from './driver.js'
import { explain } from './faults.js'
import { Inserts } from './inserts.js'
import { type Cells, Rows } from './rows.js'
import type { Transactions } from './transactions.js'
import type { Selected, StoredRecord } from './types.js'

/** Reads and writes one resource's records. The engine writes every statement. */
export class Table {
  readonly #rows: Rows
  readonly #inserts: Inserts
  readonly #textId: boolean

  constructor(
    private readonly id: number,
    private readonly meta: TableMeta,
    private readonly tables: Tables,
    private readonly transactions: Transactions,
  ) {
    this.#rows = new Rows(meta)
    this.#inserts = new Inserts(meta, (columns, returning) =>
      tables.statement(id, { insert: { columns, returning } }).sql)
    this.#textId = meta.columns.some(({ field, codec }) => field === meta.key[0] && codec === 'text')
  }

  get(id: unknown, lock = false): MaybePromise<StoredRecord | null> {
    const sql = this.meta.get?.[Number(lock)]
    if (this.#textId && typeof id === 'string' && !isStorableText(id)) return null
    const key = !this.#textId && typeof id === 'string' && /^\d{1,15}$/.test(id) ? Number(id) : id
    if (sql && this.#isPlainId(key)) {
      const rows = this.transactions.read(session => session.rows(sql, [key as string | number]))
      return after(rows, ([row]) => row ? this.#rows.read(row) : null)
    }
    const where: Where = { field: this.meta.key[0]!, op: 'eq', value: id ?? null }
    return after(this.select({ where, lock }), ({ items }) => items[0] ?? null)
  }

  getMany(ids: unknown[]): MaybePromise<StoredRecord[]> {
    const sql = this.meta.getMany
    if (sql && ids.every(id => this.#isPlainId(id))) {
      const rows = this.transactions.read(session => session.rows(sql, [JSON.stringify(ids)]))
      return after(rows, rows => rows.map(this.#rows.read))
    }
    return after(this.select({ where: { field: this.meta.key[0]!, op: 'in', value: ids } }), ({ items }) => items)
  }

  select(selection: Selection): MaybePromise<Selected> {
    const { sql, values } = this.tables.statement(this.id, { select: selection })
    return after(this.transactions.read(session => session.rows(sql, values)), (rows): MaybePromise<Selected> => {
      if (!selection.count) return { items: rows.map(this.#rows.read) }
      // Each row ends with the total, so a page beyond the last tells none.
      if (!rows[0]) return after(selection.offset ? this.count(selection.where) : 0, total => ({ items: [], total }))
      const total = Number(rows[0].at(-1))
      for (const row of rows) row.pop()
      return { items: rows.map(this.#rows.read), total }
    })
  }

  count(where?: Where): MaybePromise<number> {
    const { sql, values } = this.tables.statement(this.id, { count: { where } })
    return after(this.transactions.read(session => session.rows(sql, values)), ([row]) => Number(row![0]))
  }

  insert(records: StoredRecord[]): MaybePromise<StoredRecord[]> {
    const now = new Date()
    const { works, single } = this.#inserts.plan(records.map(record => this.#rows.created(record, now)))
    const highest = this.#highestId(records)
    if (works.length === 0) return []
    return this.#writing(
      () =>
        single && !highest
          ? this.transactions.write(works[0]!)
          : this.transactions.atomically(async (session) => {
              if (highest) await session.rows(this.meta.advanceSequence!, [highest])
              const stored: RawRow[][] = []
              for (const work of works) stored.push(await work(session))
              return stored.flat()
            }),
      () => records.flatMap(record => Object.keys(record).filter(field => record[field] != null)),
    )
  }

  update(where: Where, changes: StoredRecord): MaybePromise<StoredRecord[]> {
    const cells = this.#rows.changed(changes, new Date())
    const extra = this.#rows.extraOf(changes)
    if (!extra && !cells.positions.length) return after(this.select({ where }), ({ items }) => items)
    const highest = this.#highestId([changes])
    if (!extra && !highest) return this.#update(where, cells)

    return this.transactions.run(async () => {
      if (highest) await this.transactions.read(session => session.rows(this.meta.advanceSequence!, [highest]))
      if (!extra) return this.#update(where, cells)
      // Loose keys share one column, so each record's are merged with those that it has.
      const updated: StoredRecord[] = []
      const field = this.meta.key[0]!
      for (const record of (await this.select({ where, lock: true })).items) {
        const merged = this.#rows.withExtra(cells, { ...this.#rows.extraOf(record), ...extra })
        updated.push(...await this.#update({ field, op: 'eq', value: record[field] }, merged))
      }
      return updated
    })
  }

  delete(where: Where): MaybePromise<number> {
    const { sql, values } = this.tables.statement(this.id, { delete: { where } })
    return attempt(
      () => this.transactions.write(session => session.run(sql, values)),
      (error) => {
        throw explain(error, this.meta)
      },
    )
  }

  renumber(field: string, where: Where, gap?: number): MaybePromise<number> {
    const { sql, values } = this.tables.statement(this.id, { renumber: { field, where, gap } })
    return this.transactions.write(session => session.run(sql, values))
  }

  async advisoryLock(): Promise<void> {
    const sql = this.meta.advisoryLock
    if (!sql) return
    await this.transactions.read(session => session.rows(sql, [this.meta.resource]))
  }

  /** An id that needs none of the checks of a filter. */
  #isPlainId(id: unknown): boolean {
    return this.#textId ? isStorableText(id) : Number.isSafeInteger(id)
  }

  #update(where: Where, { positions, values: changes }: Cells): MaybePromise<StoredRecord[]> {
    const { sql, values } = this.tables.statement(this.id, { update: { columns: positions, where } })
    return this.#writing(
      () => this.transactions.write(session => session.rows(sql, [...changes, ...values.slice(changes.length)])),
      () => positions.map(at => this.meta.columns[at]!.field),
    )
  }

  #writing(write: () => MaybePromise<RawRow[]>, written: () => string[]): MaybePromise<StoredRecord[]> {
    const rows = attempt(write, (error) => {
      throw explain(error, this.meta, written())
    })
    return after(rows, rows => rows.map(this.#rows.read))
  }

  /** The highest id that was given rather than counted, where the counter must be told. Otherwise 0. */
  #highestId(records: StoredRecord[]): number {
    const field = this.meta.key[0]!
    if (!this.meta.advanceSequence) return 0
    return records.reduce((highest, record) => Math.max(highest, Number(record[field] ?? 0)), 0)
  }
}

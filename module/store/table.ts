import type { Tables } from '../engine/index.js'
import type { Where } from '../protocol/filter.js'
import type { Aggregation } from '../protocol/query.js'
import type { Interruptible, StatementRequest, TableMeta } from '../protocol/store.js'
import { after, attempt, type MaybePromise } from '../utils/maybe.js'
import type { ReadBudget } from './budget.js'
import { decodeCells, isStorableText } from './codecs.js'
import type { RawRow, Select, Work } from './driver.js'
import { ConstraintError, explain, markRecord } from './faults.js'
import { Inserts } from './inserts.js'
import { keyForms } from './keys.js'
import { type Cells, Rows } from './rows.js'
import { markTaken } from './taken.js'
import type { Transactions } from './transactions.js'
import type { Groups, ReadSettings, Selected, StoredRecord, TableSelection } from './types.js'

/** Reads and writes one resource's records. The engine writes every statement. */
export class Table {
  readonly #rows: Rows
  readonly #inserts: Inserts
  readonly #textId: boolean

  constructor(
    protected readonly id: number,
    readonly meta: TableMeta,
    protected readonly tables: Tables,
    private readonly transactions: Transactions,
  ) {
    this.#rows = new Rows(meta)
    this.#inserts = new Inserts(meta, (columns, returning) =>
      tables.statement(id, { insert: { columns, returning } }).sql)
    this.#textId = meta.columns.some(({ field, codec }) => field === meta.key[0] && codec === 'text')
  }

  /** Gives two values of a field the same text if the database takes them as equal. */
  keyForm(field: string): (value: unknown) => string {
    return keyForms[this.meta.columns.find(column => column.field === field)?.equality ?? 'exact']
  }

  exactText(record: StoredRecord, field: string): string | undefined {
    return this.#rows.exactText(record, field)
  }

  get(id: unknown, settings: ReadSettings = {}): MaybePromise<StoredRecord | null> {
    if (this.#textId && typeof id === 'string' && !isStorableText(id)) return null
    if (this.#locksWhole(settings)) return this.advisoryLock().then(() => this.get(id, { budget: settings.budget }))
    const lock = this.#lockFor(settings)
    const sql = lock !== 'separately' && this.meta.get?.[Number(lock)]
    const key = !this.#textId && typeof id === 'string' && /^\d{1,15}$/.test(id) ? Number(id) : id
    if (sql && this.#isPlainId(key)) {
      const rows = this.#reading(() => this.transactions.read(session => session.rows(sql, [key as string | number])))
      return after(rows, rows => this.#decode(rows, settings)[0] ?? null)
    }
    const where: Where = { field: this.meta.key[0]!, op: 'eq', value: id ?? null }
    return after(this.select({ where }, settings), ({ items }) => items[0] ?? null)
  }

  getMany(ids: unknown[], budget?: ReadBudget): MaybePromise<StoredRecord[]> {
    const sql = this.meta.getMany
    if (!sql || !ids.every(id => this.#isPlainId(id))) {
      const where: Where = { field: this.meta.key[0]!, op: 'in', value: ids }
      return after(this.select({ where }, { budget }), ({ items }) => items)
    }
    const statement = { sql, values: [JSON.stringify(ids)] }
    const select = { statement, interruptible: () => statement, maxBytes: budget?.remaining ?? Infinity }
    return after(this.#reading(() => this.transactions.select(select)), rows => this.#decode(rows, { budget }))
  }

  select(selection: TableSelection, settings: ReadSettings = {}): MaybePromise<Selected> {
    if (this.#locksWhole(settings)) {
      return this.advisoryLock().then(() => this.select(selection, { budget: settings.budget }))
    }
    const lock = this.#lockFor(settings)
    if (lock === 'separately') {
      const locking = this.#select({ ...selection, fields: [] }, {}, true)
      return after(locking, () => this.#select(selection, settings, false))
    }
    return this.#select(selection, settings, lock)
  }

  #select(selection: TableSelection, settings: ReadSettings, lock: boolean): MaybePromise<Selected> {
    const select = this.#plan(interruptible => ({ select: { ...selection, lock, interruptible } }), settings.budget)
    return after(this.#reading(() => this.transactions.select(select)), (rows): MaybePromise<Selected> => {
      if (select.statement.locksOnly) return this.#readLocked(rows, selection, settings)
      if (selection.perOwner) return { owners: rows.map(row => row.pop()), items: this.#decode(rows, settings) }
      if (!selection.count) return this.#decodeWithRollups(rows, selection, settings)
      // Each row ends with the total, so a page beyond the last tells none.
      if (!rows[0]) return after(selection.offset ? this.count(selection) : 0, total => ({ items: [], total }))
      const total = Number(rows[0].at(-1))
      for (const row of rows) row.pop()
      return { ...this.#decodeWithRollups(rows, selection, settings), total }
    })
  }

  #decodeWithRollups(rows: RawRow[], { computed: names }: TableSelection, settings: ReadSettings): Selected {
    if (!names) return { items: this.#decode(rows, settings) }
    const codecs = names.map(name => this.meta.rollups[name]!)
    const computed = rows.map(row => decodeCells(row.splice(-codecs.length), codecs))
    return { computed, items: this.#decode(rows, settings) }
  }

  count({ where, deleted, rollups }: TableSelection): MaybePromise<number> {
    const select = this.#plan(interruptible => ({ count: { where, deleted, rollups, interruptible } }))
    return after(this.#reading(() => this.transactions.select(select)), ([row]) => Number(row![0]))
  }

  async aggregate(aggregation: Aggregation, of: TableSelection, budget?: ReadBudget): Promise<Groups> {
    const select = this.#plan(interruptible => ({ aggregate: { aggregation, of: { ...of, interruptible } } }), budget)
    const rows = await this.#reading(() => this.transactions.select(select))
    budget?.chargeRows(rows, [], 1)
    // Each row ends with the total, so a page beyond the last tells none.
    if (!rows[0] && of.offset) return { ...await this.aggregate(aggregation, { ...of, offset: 0, limit: 1 }), rows: [] }
    return { rows: rows.map(row => decodeCells(row, select.statement.codecs!)), total: Number(rows[0]?.at(-1) ?? 0) }
  }

  insert(records: StoredRecord[]): MaybePromise<StoredRecord[]> {
    if (records.length < 2) return this.#insert(records)
    return attempt(() => this.#insert(records), async (error) => {
      throw await markTaken(error, records, this)
    })
  }

  #insert(records: StoredRecord[]): MaybePromise<StoredRecord[]> {
    const now = new Date()
    const { works, single } = this.#inserts.plan(records.map((record, at) => {
      try {
        return this.#rows.created(record, now)
      } catch (error) {
        throw markRecord(error, at)
      }
    }))
    const highest = this.#highestId(records)
    if (works.length === 0) return []
    // A trigger or a conflict clause may skip a row, and the others must then not stay.
    const whole = (rows: RawRow[]): RawRow[] => {
      if (rows.length < records.length) throw new ConstraintError({ kind: 'skipped' }, undefined)
      return rows
    }
    return this.#writing(
      () =>
        single && !highest && (records.length === 1 || !this.meta.hasTriggers)
          ? after(this.transactions.write(works[0]!), whole)
          : this.transactions.atomically(async (session) => {
              if (highest) await session.rows(this.meta.advanceSequence!, [highest])
              const stored: RawRow[][] = []
              for (const work of works) stored.push(await work(session))
              return whole(stored.flat())
            }),
      () => filledFields(records),
    )
  }

  update(where: Where, changes: StoredRecord): MaybePromise<StoredRecord[]> {
    const cells = this.#rows.changed(changes, new Date())
    const extra = this.#rows.extraOf(changes)
    const selection: TableSelection = { where, deleted: 'with' }
    if (!extra && !cells.positions.length) return after(this.select(selection), ({ items }) => items)
    const highest = this.#highestId([changes])
    if (!extra && !highest) return this.#update(where, cells)

    return this.transactions.run(async () => {
      if (highest) await this.transactions.read(session => session.rows(this.meta.advanceSequence!, [highest]))
      if (!extra) return this.#update(where, cells)
      // Loose keys share one column, so each record's are merged with those that it has.
      const updated: StoredRecord[] = []
      const field = this.meta.key[0]!
      for (const record of (await this.select(selection, { lock: true })).items) {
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

  async advisoryLock(id?: unknown): Promise<void> {
    const { advisoryLock: sql, resource, key } = this.meta
    if (!sql) return
    const name = id === undefined ? resource : JSON.stringify([resource, this.keyForm(key[0]!)(id)])
    await this.transactions.read(session => session.rows(sql, [name]))
  }

  #locksWhole({ lock }: ReadSettings): boolean {
    return !!lock && this.meta.locking === 'table'
  }

  /** Under row security a locking read may miss rows, so the lock is taken by a statement of its own. */
  #lockFor({ lock = false }: ReadSettings): boolean | 'separately' {
    if (!lock) return false
    return this.meta.locking === 'some' ? 'separately' : this.meta.locking === 'all'
  }

  #plan(request: (interruptible: Interruptible) => StatementRequest, budget?: ReadBudget): Select {
    const when = this.transactions.isDatabaseSmall ? 'ifCostlyPerRow' : 'ifCostly'
    return {
      statement: this.tables.statement(this.id, request(when)),
      interruptible: () => this.tables.statement(this.id, request('always')),
      maxBytes: budget?.remaining ?? Infinity,
    }
  }

  /** A new statement sees all that was committed while the locks were waited for. */
  #readLocked(keys: RawRow[], selection: TableSelection, settings: ReadSettings): MaybePromise<Selected> {
    if (keys.length === 0) return { items: [] }
    const field = this.meta.key[0]!
    const locked: Where = { field, op: 'in', value: keys.map(row => this.#rows.read(row)[field]) }
    return this.#select({ ...selection, where: { and: [locked, selection.where!] } }, settings, false)
  }

  #decode(rows: RawRow[], { budget, lock }: ReadSettings): StoredRecord[] {
    // A record that is about to be written comes back a second time, as the write's result.
    budget?.chargeRows(rows, this.#rows.jsonColumns, lock === true && rows.length > 1 ? 2 : 1)
    return rows.map(lock === true ? this.#rows.readLeniently : this.#rows.read)
  }

  /** A role may lack the privilege to read a table. */
  #reading(read: () => MaybePromise<RawRow[]>): MaybePromise<RawRow[]> {
    return attempt(read, (error) => {
      throw error instanceof ConstraintError && error.constraint.kind === 'forbidden' ? explain(error, this.meta) : error
    })
  }

  /** An id that needs none of the checks of a filter. */
  #isPlainId(id: unknown): boolean {
    return this.#textId ? isStorableText(id) : Number.isSafeInteger(id)
  }

  #update(where: Where, { positions, values: changes }: Cells): MaybePromise<StoredRecord[]> {
    const { sql, values } = this.tables.statement(this.id, { update: { columns: positions, where } })
    const { changeCounter } = this.meta
    const update: Work<RawRow[]> = session => session.rows(sql, [...changes, ...values.slice(changes.length)])
    const counted: Work<RawRow[]> = async (session) => {
      const count = async (): Promise<unknown> => (await session.rows(changeCounter!, []))[0]![0]
      const [before, rows] = [await count(), await update(session)]
      return await count() === before ? [] : rows
    }
    return this.#writing(
      () => this.transactions.write(changeCounter ? counted : update),
      () => positions.map(at => this.meta.columns[at]!.field),
    )
  }

  #writing(write: () => MaybePromise<RawRow[]>, written: () => string[]): MaybePromise<StoredRecord[]> {
    const rows = attempt(write, (error) => {
      throw explain(error, this.meta, written())
    })
    return after(rows, rows => this.meta.hasTriggers ? this.#readAgain(rows) : rows.map(this.#rows.read))
  }

  /** `RETURNING` doesn't show what an `AFTER` trigger writes. */
  async #readAgain(rows: RawRow[]): Promise<StoredRecord[]> {
    const records = rows.map(this.#rows.read)
    const [field, ...more] = this.meta.key as [string, ...string[]]
    if (more.length > 0) return records
    const stored = await this.getMany(records.map(record => record[field]).filter(id => id != null))
    const byId = new Map(stored.map(record => [String(record[field]), record]))
    return records.map(record => byId.get(String(record[field])) ?? record)
  }

  /** The highest id that was given rather than counted, where the counter must be told. */
  #highestId(records: StoredRecord[]): string | undefined {
    const field = this.meta.key[0]!
    if (!this.meta.advanceSequence) return undefined
    const ids = records.map(record => BigInt(record[field] as string | number | bigint | undefined ?? 0))
    const highest = ids.reduce((highest, id) => id > highest ? id : highest, 0n)
    return highest > 0n ? String(highest) : undefined
  }
}

/** The fields that have a value in any of the records. */
export function filledFields(records: StoredRecord[]): string[] {
  return records.flatMap(record => Object.keys(record).filter(field => record[field] != null))
}

/** Looks at a database without changing it, for the `hydro` command. */
import { catalogStatement, type Engine, pull, tableNamesStatement } from '../engine/index.js'
import type { Migration, Pulled } from '../protocol/migration.js'
import type { Finding } from '../protocol/model.js'
import type { CatalogTable, Statement } from '../protocol/store.js'
import { codecs } from './codecs.js'
import { connect } from './connect.js'
import type { Driver, RawRow } from './driver.js'
import { restoreJsonValues } from './json-values.js'
import { StepError } from './migration/errors.js'
import type { MigrationHost } from './migration/host.js'
import { planWithoutLock } from './migration/index.js'
import { Pass } from './migration/pass.js'
import { answer, type Answers, Planning } from './migration/planning.js'
import { batches } from './migration/scan.js'
import type { StoredRecord, StoreOptions } from './types.js'

export interface ScannedRow {
  id: string
  record: StoredRecord
  /** The fields whose values can't be read, each with the reason. */
  unreadable: [field: string, reason: string][]
}

export class Inspector {
  private constructor(private readonly driver: Driver) {}

  static async using<T>(options: StoreOptions, work: (inspector: Inspector) => Promise<T>): Promise<T> {
    const driver = await connect({ ...options, onlyReads: true })
    try {
      return await work(new Inspector(driver))
    } finally {
      await driver.close()
    }
  }

  /** With `rehearse`, the hints are tried on every row, and one that fails is an obstacle. */
  async plan(engine: Engine, host: MigrationHost, rehearse: boolean): Promise<Migration> {
    const { migration, tables } = await planWithoutLock(this.driver, new Planning(engine, this.driver.dialect, host))
    for (const rehearsal of rehearse ? migration.rehearsals : []) {
      const pass = new Pass(rehearsal, tables.meta()[rehearsal.scan.resource]!, engine, host)
      try {
        await this.driver.inspect(session => pass.run(session, activity => host.log.progress(activity)))
      } catch (error) {
        if (!(error instanceof StepError)) throw error
        migration.obstacles.push(error.message)
      }
    }
    return migration
  }

  async unindexedFilters(engine: Engine): Promise<Finding[]> {
    return engine.unindexedFilters(this.driver.dialect, await this.#texts(engine.catalogStatement(this.driver.dialect)))
  }

  /** Every row of a resource, in batches. No transaction stays open between them. */
  async* rows(engine: Engine, resource: number): AsyncGenerator<ScannedRow[]> {
    const { dialect } = this.driver
    const tables = engine.tables(dialect, await this.#texts(engine.catalogStatement(dialect)))
    const [scan, { jsonSchema }] = [tables.scan(resource), tables.meta()[resource]!]
    const jsonFields = scan.cells.filter(({ codec }) => codec === 'json').map(({ name }) => name)

    function read([key, ...cells]: RawRow): ScannedRow {
      const row: ScannedRow = { id: String(key), record: {}, unreadable: [] }
      scan.cells.forEach(({ name, codec, omitsNull }, at) => {
        try {
          if (cells[at] !== null || !omitsNull) {
            row.record[name] = cells[at] === null ? null : codecs[codec].decode(cells[at]!)
          }
        } catch (error) {
          // The message of a JSON error quotes the value.
          row.unreadable.push([name, error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message])
        }
      })
      if (jsonSchema) restoreJsonValues(row.record, jsonFields, jsonSchema)
      return row
    }
    for await (
      const rows of batches((sql, values) => this.driver.inspect(session => session.rows(sql, values)), scan)
    ) {
      yield rows.map(read)
    }
  }

  async pull(schema: string | null): Promise<Pulled> {
    const { dialect } = this.driver
    const names = await this.#texts(tableNamesStatement(dialect, schema))
    const catalog: CatalogTable[] = []
    const notes: string[] = []
    // One at a time, since a broken view or a missing extension fails the statement for its table.
    for (const name of names) {
      try {
        catalog.push(
          ...(
            await this.#texts(catalogStatement(dialect, schema, [name]))
          ).map(json => JSON.parse(json) as CatalogTable),
        )
      } catch (error) {
        notes.push(`${JSON.stringify(name)} can't be served: ${(error as Error).message}.`)
      }
    }
    const answers: Answers = {}
    for (;;) {
      const pulled = pull({ dialect, catalog, answers })
      if (pulled.questions.length === 0) return { ...pulled, notes: [...pulled.notes, ...notes] }
      for (const sql of pulled.questions) {
        // A table that this role may not read is described by its types alone.
        await Promise.resolve().then(
          () => this.driver.inspect(session => answer(session, [sql], answers)),
        ).catch(() => (answers[sql] = []))
      }
    }
  }

  async #texts({ sql, values }: Statement): Promise<string[]> {
    return (await this.driver.inspect(session => session.rows(sql, values))).map(([text]) => text as string)
  }
}

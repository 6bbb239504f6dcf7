import type { Engine, Tables } from '../../engine/index.js'
import type { Constant, Migration, Resumed } from '../../protocol/migration.js'
import type { Dialect } from '../../protocol/store.js'
import { codecs } from '../codecs.js'
import type { Session } from '../driver.js'
import type { MigrationHost } from './host.js'

export type Answers = Record<string, string[][]>

export interface Planned {
  tables: Tables
  migration: Migration
  /** The same for two plans if the database's structure and history were the same. */
  state: string
}

/** Has the engine plan a migration, and runs the statements that it asks about. */
export class Planning {
  #constants?: Constant[]
  /** An answer may have taken a scan of a table, so it is kept while the state is the same. */
  #known = { state: '', answers: {} as Answers }

  constructor(
    private readonly engine: Engine,
    private readonly dialect: Dialect,
    private readonly host: MigrationHost,
  ) {}

  async catalog(session: Session): Promise<string[]> {
    const { sql, values } = this.engine.catalogStatement(this.dialect)
    return (await session.rows(sql, values)).map(([json]) => json as string)
  }

  async tables(session: Session): Promise<Tables> {
    return this.engine.tables(this.dialect, await this.catalog(session))
  }

  async plan(session: Session, resumed: Resumed | null = null): Promise<Planned> {
    const catalog = await this.catalog(session)
    const tables = this.engine.tables(this.dialect, catalog)
    const { mayChange, prune, seeds } = this.host
    const scripts = this.host.scripts.map(({ name, existingOnly }) => ({ name, existingOnly }))
    const constants = this.#constants ??= await this.#validConstants()
    const ask = (answers: Answers): Migration =>
      tables.migration({ mayChange, prune, seeds, scripts, constants, answers, resumed })

    const answers: Answers = {}
    let migration = ask(answers)
    if (migration.awaitsHistory) await answer(session, migration.questions, answers)
    const state = JSON.stringify([catalog, answers])
    if (state === this.#known.state && !resumed) Object.assign(answers, this.#known.answers)
    if (migration.questions.length > 0) migration = ask(answers)
    while (migration.questions.length > 0) {
      await answer(session, migration.questions, answers)
      migration = ask(answers)
    }
    this.#known = { state, answers }
    return { tables, migration, state }
  }

  /** A constant that the schema refuses is left to the pass over the rows, which reports it if a row needs it. */
  async #validConstants(): Promise<Constant[]> {
    const constants: Constant[] = []
    for (const { id: resource } of this.engine.model.resources) {
      for (const [field, { fill } = {}] of Object.entries(this.host.hintsOf(resource))) {
        if (fill == null || typeof fill === 'function') continue
        try {
          const { value: record, violations } = await this.host.parserOf(resource, [field])({ [field]: fill })
          const value = (record as Record<string, unknown> | undefined)?.[field]
          if (violations.length === 0 && codecs.json.encode(value) !== undefined) {
            constants.push({ resource, field, value })
          }
        } catch {
          // As for a refusal.
        }
      }
    }
    return constants
  }
}

export async function answer(session: Session, questions: string[], answers: Answers): Promise<void> {
  for (const sql of questions) answers[sql] = (await session.rows(sql, [])).map(row => row.map(String))
}

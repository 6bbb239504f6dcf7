/** Carries out the stages of a migration. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Engine, Tables } from '../../engine/index.js'
import type { Action, Migration, Stage } from '../../protocol/migration.js'
import type { Backup, MigrationTransaction, Migrator, Transaction } from '../driver.js'
import { MIGRATION_WAIT_MS } from '../driver.js'
import { isBusy } from '../faults.js'
import { failure, listed, reasonOf, refusal, statementError, StepError } from './errors.js'
import type { MigrationHost } from './host.js'
import { Pass } from './pass.js'
import type { Planning } from './planning.js'

/** Runs one of the app's scripts, with `db` on these tables and in this transaction. */
export type ScriptRunner = (transaction: Transaction, tables: Tables, script: () => unknown) => Promise<void>

interface Parts {
  migrator: Migrator
  engine: Engine
  planning: Planning
  host: MigrationHost
  runScript: ScriptRunner
}

const PROGRESS_MS = 2000
const MAX_PAUSE_MS = 2000

/** The plan under the lock rebuilds a table, which the transaction wasn't begun for. */
class NeedsForeignKeysOff extends Error {}

export class Execution {
  #activity = 'waiting for another instance to finish its migration'
  #tables!: Tables
  #backup?: Backup
  #isPartlyDone = false
  #hasStarted = false

  constructor(private readonly parts: Parts, private foreignKeys: boolean) {}

  /** Gives the plan that was carried out. Another instance may have left nothing of it to do. */
  async run(isNewDatabase: boolean): Promise<Migration> {
    const { migrator, host } = this.parts
    const ticker = setInterval(() => host.log.progress(this.#activity), PROGRESS_MS)
    try {
      // Creating every table is one transaction.
      const migration = await (isNewDatabase ? this.#runStages() : migrator.exclusively(() => this.#runStages()))
      this.#backup?.keep()
      return migration
    } catch (error) {
      throw failure(error, this.#isPartlyDone)
    } finally {
      clearInterval(ticker)
    }
  }

  async #runStages(): Promise<Migration> {
    let migration!: Migration
    let stages = await this.#inTransaction(async (transaction) => {
      migration = await this.#plan(transaction)
      return this.#runFirst(migration.stages, transaction)
    })
    for (let stage = stages[0]; stage; stage = stages[0]) {
      const { undo } = stage
      try {
        stages = stage.inTransaction
          ? await this.#inTransaction(transaction => this.#runFirst(stages, transaction))
          : await this.#runAlone(stage).then(() => stages.slice(1))
      } catch (error) {
        if (undo) await this.#undo(stage, undo).catch(() => {})
        throw error
      }
    }
    return migration
  }

  async #plan(transaction: MigrationTransaction): Promise<Migration> {
    const { planning, migrator, host: { log } } = this.parts
    const { migration, tables } = await planning.plan(transaction)
    if (migration.obstacles.length > 0) throw refusal(migration)
    if (migration.rebuilds && this.foreignKeys) throw new NeedsForeignKeysOff()
    this.#tables = tables
    if (!this.#hasStarted && migration.stages.length > 0) log.starting(migration.changes)
    this.#hasStarted = true
    this.#backup = migration.needsBackup ? migrator.backUp() : undefined
    if (this.#backup) log.backedUp(this.#backup.path)
    return migration
  }

  /** Tries again for as long as the transaction only fails to get a lock. */
  async #inTransaction<T>(work: (transaction: MigrationTransaction) => Promise<T>): Promise<T> {
    const deadline = performance.now() + MIGRATION_WAIT_MS
    for (let attempt = 0; ; attempt++) {
      const transaction = await this.parts.migrator.begin({ foreignKeys: this.foreignKeys, attempt })
      const wasPartlyDone = this.#isPartlyDone
      let isOpen = true
      try {
        const result = await work(transaction)
        isOpen = false
        await transaction.commit()
        return result
      } catch (error) {
        if (isOpen) await transaction.rollBack()
        // It equals the database, and must not push out the backups that differ.
        if (isOpen) this.#backup?.discard()
        this.#isPartlyDone = wasPartlyDone
        if (error instanceof NeedsForeignKeysOff) this.foreignKeys = false
        else if (!isBusy(error) || performance.now() > deadline) throw error
      }
      this.#activity = 'waiting for a table that another transaction has locked'
      await sleep(Math.min(MAX_PAUSE_MS, 100 * 2 ** attempt) * (0.5 + Math.random() / 2))
    }
  }

  /** Runs the first stage if it belongs in a transaction, and gives those that are left. */
  async #runFirst(stages: Stage[], transaction: MigrationTransaction): Promise<Stage[]> {
    if (!stages[0]?.inTransaction) return stages
    for (const action of stages[0].actions) {
      if (!('planAgain' in action)) {
        await this.#runAction(action, transaction)
        continue
      }
      const { migration, tables } = await this.parts.planning.plan(transaction, action.planAgain)
      if (migration.obstacles.length > 0) throw new StepError(`the rows still don't fit.\n\n${listed(migration.obstacles)}`)
      this.#tables = tables
      return migration.continuesTransaction ? this.#runFirst(migration.stages, transaction) : migration.stages
    }
    return stages.slice(1)
  }

  async #runAction(action: Exclude<Action, { planAgain: unknown }>, transaction: MigrationTransaction): Promise<void> {
    const { engine, host } = this.parts
    if ('sql' in action) {
      await this.#runSql(action.sql, () => transaction.script(action.sql))
    } else if ('check' in action) {
      const { sql, message } = action.check
      if ((await this.#runSql(sql, () => transaction.rows(sql, []))).length === 0) throw new StepError(`${message}.`)
    } else if ('rows' in action) {
      await transaction.waitLonger()
      const pass = new Pass(action.rows, this.#tables.meta()[action.rows.scan.resource]!, engine, host)
      await pass.run(transaction, activity => (this.#activity = activity))
    } else {
      await this.#runScript(action.script, transaction)
    }
  }

  async #runScript(name: string, transaction: MigrationTransaction): Promise<void> {
    const { planning, host, runScript } = this.parts
    this.#activity = `running the script ${name}`
    await transaction.waitLonger()
    try {
      await runScript(
        transaction,
        await planning.tables(transaction),
        host.scripts.find(script => script.name === name)!.run,
      )
    } catch (error) {
      if (isBusy(error)) throw error
      const { cause } = (error ?? {}) as Error
      throw new StepError(`the script ${name} threw: ${reasonOf(error)}${cause ? ` ${reasonOf(cause)}` : ''}`, { cause: error })
    }
  }

  async #runAlone({ actions }: Stage): Promise<void> {
    for (const action of actions) {
      if ('sql' in action) await this.#runSql(action.sql, () => this.parts.migrator.runAlone(action.sql))
    }
  }

  async #undo({ inTransaction }: Stage, sql: string): Promise<void> {
    if (inTransaction) await this.#inTransaction(async transaction => transaction.script(sql))
    else await this.parts.migrator.runAlone(sql)
  }

  async #runSql<T>(sql: string, run: () => T): Promise<Awaited<T>> {
    this.#activity = sql.replace(/\s+/g, ' ').slice(0, 120)
    try {
      const result = await run()
      this.#isPartlyDone = true
      return result
    } catch (error) {
      throw statementError(sql, error)
    }
  }
}

/** Sends each statement to the transaction that it was started in, which all tables of one client share. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { WAIT_MS } from '../store/driver.js'
import { Lock } from '../store/lock.js'
import { type Database, type Driver, driverOf } from './database.js'
import { transactOnFile } from './libsql.js'
import { leavingOneConnection } from './pool.js'

type Work<T> = (database: Database) => PromiseLike<T>

/** A transaction, or a savepoint within one. */
interface Level {
  client: object
  transaction: Database
  state: 'open' | 'kept' | 'undone'
  /** Held by each statement and each savepoint, or undoing one savepoint would undo its neighbours' work. */
  lock: Lock
  onCommit: (() => Promise<void>)[]
  /** The level that this one was started in, which may be of another client. */
  outer: Level | undefined
}

const current = new AsyncLocalStorage<Level>()
const clientLocks = new WeakMap<object, Lock>()

export class Connection {
  readonly driver: Driver

  constructor(private readonly database: Database) {
    this.driver = driverOf(database)
  }

  /** Drizzle's object for the open transaction, if there is one. */
  get transaction(): Database | undefined {
    return this.#open()?.transaction
  }

  /** With `mayLag`, a replica may answer. */
  read<T>(work: Work<T>, mayLag: boolean): Promise<T> {
    return this.#hold((level) => {
      const { database } = this
      return work(level?.transaction ?? (mayLag ? database : database.$primary ?? database))
    })
  }

  async write<T>(work: Work<T>): Promise<T> {
    this.#checkNotUndone()
    return this.read(work, false)
  }

  /** Runs in a transaction, or in a savepoint if one is open. The driver must have transactions. */
  async transact(run: () => Promise<unknown>): Promise<void> {
    this.#checkNotUndone()
    const onCommit: Level['onCommit'] = []
    await this.#hold(async (parent) => {
      let level: Level | undefined
      const [{ client, isLibsqlFile }, outer] = [this.driver, current.getStore()]
      const body = (transaction: Database): Promise<void> =>
        enter(level = { client, transaction, state: 'open', lock: new Lock(WAIT_MS), onCommit, outer }, run)
      try {
        if (parent) await parent.transaction.transaction(body)
        else if (isLibsqlFile) await transactOnFile(this.database, body)
        else await leavingOneConnection(this.driver, () => this.database.transaction(body))
      } catch (error) {
        if (level) level.state = 'undone'
        throw error
      }
      parent?.onCommit.push(...onCommit.splice(0))
    })
    for (const callback of onCommit) await callback()
  }

  async afterCommit(run: () => Promise<void>): Promise<void> {
    const level = this.#open()
    if (level) level.onCommit.push(run)
    else await run()
  }

  /** Waits for its turn on the open transaction, or on a client that can't be shared. */
  async #hold<T>(work: (level: Level | undefined) => PromiseLike<T>): Promise<T> {
    const level = this.#open()
    if (level) return level.lock.hold(async () => level.state === 'open' ? work(level) : this.#afterEnd(level, work))
    const { client, isExclusive } = this.driver
    if (!isExclusive) return work(undefined)
    if (!clientLocks.has(client)) clientLocks.set(client, new Lock(WAIT_MS))
    return clientLocks.get(client)!.hold(async () => work(undefined))
  }

  #afterEnd<T>(level: Level, work: (level: Level | undefined) => PromiseLike<T>): Promise<T> {
    return level.state === 'undone' ? Promise.reject(undone()) : this.#hold(work)
  }

  * #levels(): Generator<Level> {
    for (let level = current.getStore(); level; level = level.outer) {
      if (level.client === this.driver.client) yield level
    }
  }

  #open(): Level | undefined {
    return [...this.#levels()].find(({ state }) => state === 'open')
  }

  /** The rest of a write that failed must not be stored by itself. */
  #checkNotUndone(): void {
    if ([...this.#levels()].some(({ state }) => state === 'undone')) throw undone()
  }
}

/** Runs the body, then waits for the calls that it started and didn't await. */
async function enter(level: Level, run: () => Promise<unknown>): Promise<void> {
  let state: Level['state'] = 'undone'
  try {
    await current.run(level, run)
    state = 'kept'
  } finally {
    await level.lock.hold(() => void (level.state = state))
  }
}

function undone(): Error {
  return new Error('This call was started inside a transaction that has since been rolled back, so it was not run.')
}

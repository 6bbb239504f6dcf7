import { AsyncLocalStorage } from 'node:async_hooks'
import { attempt, type MaybePromise } from '../utils/maybe.js'
import { Deadline } from './deadline.js'
import { type Driver, type RawRow, type Select, type Session, type Transaction, WAIT_MS, type Work } from './driver.js'
import { ConstraintError, refusedCommit } from './faults.js'
import { Lock } from './lock.js'

/** Takes part in the end of a transaction, whichever of its savepoints were kept. */
export interface Participant {
  beforeCommit(session: Session): MaybePromise<void>
  /** Also called if the commit failed, since the database may have made it all the same. */
  afterCommit(): void
}

/** A transaction, or a savepoint within one. */
class Level {
  state: 'open' | 'kept' | 'undone' = 'open'
  participant?: Participant
  /** Held by each statement and each savepoint, or undoing one savepoint would undo its neighbours' work. */
  readonly lock = new Lock(WAIT_MS)
  /** What waits for the end of the transaction. A savepoint has none. */
  waiting?: ((isCommitted: boolean) => unknown)[]

  constructor(
    readonly connection: Transaction,
    /** A migration has none. */
    readonly deadline: Deadline | undefined,
    readonly parent?: Level,
    /** It ends with the first statement that fails, so no statement needs a savepoint of its own. */
    readonly failsAsWhole = false,
  ) {}

  get undone(): boolean {
    return this.state === 'undone' || !!this.parent?.undone
  }

  /** The transaction itself. */
  get root(): Level {
    return this.parent?.root ?? this
  }

  get depth(): number {
    return this.parent ? this.parent.depth + 1 : 0
  }
}

/** Sends each piece of work to the transaction that it was started in, if that is still open. */
export class Transactions {
  #context = new AsyncLocalStorage<Level | undefined>()
  #running = new Set<Promise<unknown>>()
  /** The level in which reads don't lock. A transaction that is started inside it is another level, and locks again. */
  #unlocked = new AsyncLocalStorage<Level>()

  constructor(
    private readonly driver: () => Driver,
    private readonly queryMs: number,
  ) {}

  get isDatabaseSmall(): boolean {
    return this.driver().isSmall()
  }

  get locksReads(): boolean {
    const level = this.#open()
    return level !== undefined && level !== this.#unlocked.getStore()
  }

  withoutLocks<T>(run: () => T): T {
    const level = this.#open()
    return level && this.driver().hasRowLocks ? this.#unlocked.run(level, run) : run()
  }

  get active(): boolean {
    return !!this.#open()
  }

  detached<T>(run: () => T): T {
    return this.#context.getStore() ? this.#context.run(undefined, run) : run()
  }

  read<T>(work: Work<T>): MaybePromise<T> {
    const level = this.#open()
    return level ? this.#join(level, work, () => this.read(work)) : this.driver().read(work)
  }

  select(select: Select): MaybePromise<RawRow[]> {
    const level = this.#open()
    if (!level) return this.driver().select(select)
    return this.#join(level, session => session.select(select), () => this.select(select))
  }

  /** Runs one statement that writes. If it fails, a transaction around it can go on. */
  write<T>(work: Work<T>): MaybePromise<T> {
    const level = this.#writable()
    if (!level) return this.driver().write(work)
    if (this.driver().errorsAbortTransaction && !level.failsAsWhole) return this.atomically(work)
    return this.#join(level, work, () => this.write(work))
  }

  /** Runs several statements, all or none. */
  atomically<T>(work: Work<T>): Promise<T> {
    return this.run(() => this.#join(this.#writable()!, work, () => Promise.reject(undone())))
  }

  async run<T>(run: () => MaybePromise<T>, failsAsWhole = false): Promise<T> {
    const parent = this.#writable()
    if (parent) {
      return this.#join(parent, () => this.#savepoint(parent, run, failsAsWhole), () => this.run(run, failsAsWhole))
    }
    const transaction = this.#transaction(run, failsAsWhole)
    this.#running.add(transaction)
    return transaction.finally(() => this.#running.delete(transaction))
  }

  /** The one participant of the open transaction, which the first call makes. */
  participant<T extends Participant>(create: () => T): T {
    return (this.#writable()!.root.participant ??= create()) as T
  }

  /** Has the calls inside `run` join a migration's transaction, which its caller ends. */
  async lend(connection: Transaction, run: () => unknown): Promise<void> {
    const level = new Level(connection, undefined)
    try {
      await this.#enter(level, run)
    } catch (error) {
      level.state = 'undone'
      throw error
    }
  }

  async afterEnd(work: (isCommitted: boolean) => unknown): Promise<void> {
    const level = this.#open()?.root
    if (!level) return void await work(!this.#context.getStore()?.undone)
    level.waiting ??= []
    level.waiting.push(work)
  }

  /** Waits for the transactions that are running or queued now. */
  async drain(): Promise<void> {
    await Promise.allSettled(this.#running)
  }

  #open(): Level | undefined {
    let level = this.#context.getStore()
    while (level && (level.state === 'kept' || level.undone)) level = level.parent
    return level
  }

  /** The rest of a write that failed must not be stored by itself. */
  #writable(): Level | undefined {
    if (this.#context.getStore()?.undone) throw undone()
    return this.#open()
  }

  #join<T>(level: Level, work: Work<T>, reroute: () => MaybePromise<T>): MaybePromise<T> {
    return level.lock.hold(() => {
      if (level.state !== 'open' || level.undone) return reroute()
      level.deadline?.extend()
      return work(guarded(level))
    })
  }

  async #transaction<T>(run: () => MaybePromise<T>, failsAsWhole: boolean): Promise<T> {
    const connection = await this.driver().begin()
    let level!: Level
    let result: T
    try {
      result = await new Promise<T>((resolve, reject) => {
        level = new Level(connection, new Deadline(this.queryMs, reject), undefined, failsAsWhole)
        this.#enter(level, run).then(resolve, reject)
      })
      if (level.participant) await level.participant.beforeCommit(connection)
    } catch (error) {
      level.state = 'undone'
      await attempt(() => level.deadline?.passed ? connection.abandon() : connection.rollBack(), () => {})
      if (level.waiting) for (const work of level.waiting) await work(false)
      throw error
    } finally {
      level.deadline?.cancel()
    }
    await attempt(
      () => connection.commit(),
      (error) => {
        level.state = 'undone'
        level.participant?.afterCommit()
        throw error instanceof ConstraintError ? refusedCommit(error) : error
      },
    )
    level.participant?.afterCommit()
    if (level.waiting) for (const work of level.waiting) await work(true)
    return result
  }

  async #savepoint<T>(parent: Level, run: () => MaybePromise<T>, failsAsWhole: boolean): Promise<T> {
    const level = new Level(parent.connection, parent.deadline, parent, failsAsWhole)
    const [session, name] = [guarded(parent), `level_${level.depth}`]
    await session.script(`SAVEPOINT ${name}`)
    try {
      const result = await this.#enter(level, run)
      await session.script(`RELEASE ${name}`)
      return result
    } catch (error) {
      level.state = 'undone'
      // This fails only if the whole transaction is lost, which its commit reports.
      await attempt(() => session.script(`ROLLBACK TO ${name}; RELEASE ${name}`), () => {})
      throw error
    }
  }

  /** Runs the body, then waits for the calls that it started and didn't await. */
  async #enter<T>(level: Level, run: () => MaybePromise<T>): Promise<T> {
    const result = await this.#context.run(level, run)
    await level.lock.hold(() => {
      if (level.undone) throw undone()
      level.state = 'kept'
    })
    return result
  }
}

/** Once a level is undone, its connection may be serving another request. */
function guarded(level: Level): Session {
  const connection = (): Transaction => {
    if (level.undone) throw undone()
    return level.connection
  }
  return {
    rows: (sql, values) => connection().rows(sql, values),
    select: select => connection().select(select),
    run: (sql, values) => connection().run(sql, values),
    script: sql => connection().script(sql),
    query: statement => connection().query(statement),
  }
}

function undone(): Error {
  return new Error('This call was started inside a transaction that has since been rolled back, so it was not run.')
}

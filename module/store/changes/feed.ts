import { randomUUID } from 'node:crypto'
import type { ChangeLog } from '../../protocol/live.js'
import { attempt, type MaybePromise } from '../../utils/maybe.js'
import type { Driver, Session } from '../driver.js'
import { explainLogAccess } from '../faults.js'
import type { Participant, Transactions } from '../transactions.js'
import { ChangeSet } from './change-set.js'
import { Follower, KEPT_ROWS } from './follower.js'
import { checkMayWrite, currentObserver } from './observer.js'

export type ChangeListener = (changes: ChangeSet) => void

const PRUNE_EVERY = 500
/** Commits within this time share one signal to the other instances. */
const SIGNAL_MS = 10

/**
 * Tells live queries of committed writes. Those of this instance are told directly. For the others, each transaction
 * adds a row to the change log, so that its change and the news of it are committed together or not at all.
 */
export class ChangeFeed {
  /** Set while the store is open for an app that has live queries. */
  log: ChangeLog | undefined
  #origin?: string
  #listener?: ChangeListener
  #follower?: Follower
  #signal?: NodeJS.Timeout

  constructor(private readonly transactions: Transactions, private readonly driver: () => Driver) {}

  get #instance(): string {
    return (this.#origin ??= randomUUID().slice(-12))
  }

  /** Every write that commits once this has resolved reaches the listener. There is one listener at a time. */
  async follow(listener: ChangeListener): Promise<void> {
    this.#listener = listener
    if (!this.log) return
    const follower = this.#follower ??= new Follower(this.driver(), this.log, this.#instance, listener)
    await follower.started.catch((error: unknown) => {
      if (this.#follower === follower) this.#follower = undefined
      throw explainLogAccess(error)
    })
  }

  unfollow(): void {
    this.#follower?.stop()
    this.#follower = this.#listener = undefined
  }

  /**
   * Runs a write in a transaction, and announces what it adds to `changes` once that commits.
   * `goesOn` tells that `write` runs more statements after one has failed.
   */
  async track<T>(write: (changes: ChangeSet) => MaybePromise<T>, goesOn = false): Promise<T> {
    checkMayWrite()
    if (currentObserver()?.writes === 'unannounced') return write(new ChangeSet())
    const { transactions } = this
    return transactions.run(() => write(transactions.participant(() => this.#newEntry()).changes), !goesOn)
  }

  /** Announces a change to a resource that the store has not made. It joins the current transaction. */
  async announce(resource: string): Promise<void> {
    checkMayWrite()
    if (currentObserver()?.writes === 'unannounced') return
    const tellOwn = (): void => this.#listener?.(new ChangeSet().add(resource))
    if (!this.log) return tellOwn()
    await this.track(changes => changes.add(resource)).catch((error: unknown) => {
      tellOwn()
      throw error
    })
  }

  #newEntry(): Participant & { changes: ChangeSet } {
    const changes = new ChangeSet()
    const log = this.log!
    let id = 0
    return {
      changes,
      beforeCommit: async (session: Session) => {
        if (changes.isEmpty) return
        try {
          id = Number((await session.rows(log.append, [this.#instance, changes.toLogged()]))[0]![0])
        } catch (error) {
          throw explainLogAccess(error)
        }
      },
      afterCommit: () => {
        if (changes.isEmpty) return
        this.#listener?.(changes)
        this.#signalOthers()
        if (id % PRUNE_EVERY !== 0 || id <= KEPT_ROWS) return
        this.#inBackground(driver => driver.write(session => session.run(log.prune, [id - KEPT_ROWS])))
      },
    }
  }

  #signalOthers(): void {
    this.#inBackground(({ signals }) => {
      if (!signals || this.#signal) return
      this.#signal = setTimeout(() => {
        this.#signal = undefined
        this.#inBackground(() => signals.send(this.#instance))
      }, SIGNAL_MS).unref()
    })
  }

  /** A failure does no harm: the other instances also read the log unasked, and a later write prunes it. */
  #inBackground(work: (driver: Driver) => MaybePromise<unknown>): void {
    void attempt(() => work(this.driver()), () => {})
  }
}

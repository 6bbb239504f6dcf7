import type { ChangeLog } from '../../protocol/live.js'
import type { Driver, Listening, Parameter } from '../driver.js'
import { ChangeSet, EVERY_RESOURCE } from './change-set.js'

/** The rows that pruning leaves in the log. */
export const KEPT_ROWS = 10_000

const POLL_MS = {
  /** A read of a local file costs microseconds. */
  sqlite: 50,
  postgres: 250,
}
/** While signals arrive, the log is read unasked only in case one was lost. */
const LISTENING_POLL_MS = 2000
const LISTEN_AGAIN_MS = 5000

/** Reads what other instances add to the change log. */
export class Follower {
  /** Resolves once the place to read on from is known. */
  readonly started: Promise<void>
  #position: Parameter = null
  #highestId?: number
  #hasFailed = false
  #isStopped = false
  #isReading = false
  #isDue = false
  #timer?: NodeJS.Timeout
  #listening?: Listening
  #nextListen = 0

  constructor(
    private readonly driver: Driver,
    private readonly log: ChangeLog,
    private readonly instance: string,
    private readonly listener: (changes: ChangeSet) => void,
  ) {
    this.started = this.#read().then(() => this.#schedule())
  }

  stop(): void {
    this.#isStopped = true
    clearTimeout(this.#timer)
    this.#listening?.close()
  }

  #schedule(): void {
    if (this.#isStopped) return
    if (!this.#listening && performance.now() >= this.#nextListen) void this.#listen()
    const wait = this.#listening && !this.#hasFailed ? LISTENING_POLL_MS : POLL_MS[this.driver.dialect]
    this.#timer = setTimeout(() => void this.#poll(), this.#isDue ? 0 : wait)
  }

  async #poll(): Promise<void> {
    if (this.#isStopped) return
    this.#isDue = this.#isReading
    if (this.#isReading) return
    clearTimeout(this.#timer)
    this.#isReading = true
    await this.#read().catch(() => this.#hasFailed = true)
    this.#isReading = false
    this.#schedule()
  }

  async #read(): Promise<void> {
    const [row] = await this.driver.read(session => session.rows(this.log.read, [this.#position, this.instance]))
    const [position, highest, logged] = row as [Parameter, number | string, string]
    const added = Number(highest) - (this.#highestId ?? Number(highest))
    const changes = new ChangeSet()
    // Rows may have been pruned unread, or the database may be another one, as after a failover or a restore.
    if (this.#hasFailed || added < 0 || added > KEPT_ROWS / 2) changes.add(EVERY_RESOURCE)
    this.#position = position
    this.#highestId = Number(highest)
    this.#hasFailed = false
    if (changes.isEmpty) for (const text of JSON.parse(logged) as string[]) changes.addLogged(text)
    if (!changes.isEmpty && !this.#isStopped) this.listener(changes)
  }

  async #listen(): Promise<void> {
    this.#nextListen = Infinity
    const tryLater = (): void => {
      this.#listening = undefined
      this.#nextListen = performance.now() + LISTEN_AGAIN_MS
    }
    try {
      this.#listening = await this.driver.signals?.listen({
        signal: sender => void (sender === this.instance || this.#poll()),
        lost: () => {
          tryLater()
          void this.#poll()
        },
      })
    } catch {
      // Until it works, polling finds every change, only later.
      return tryLater()
    }
    if (this.#isStopped) this.#listening?.close()
    else if (this.#listening) await this.#poll()
  }
}

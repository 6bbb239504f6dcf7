import { AsyncLocalStorage } from 'node:async_hooks'
import { rolesOf } from '../../engine/index.js'
import type { Outgoing } from '../../transport/exchange.js'
import type { Caller } from '../operations/request.js'
import type { LiveHub } from './hub.js'
import type { Reader, Reading } from './reading.js'
import { type Result, resultOf, resultOfAny } from './result.js'

/** One query is answered again no sooner than this, nor sooner than its last answer took. */
const MIN_PAUSE_MS = 25
const RETRY_MS = { first: 500, longest: 30_000 }

/** The GET that a live query repeats. Neither function rejects. */
export interface RepeatedGet {
  /** With the base. */
  readonly url: string
  /** Finds out anew who the caller is. Gives the answer instead, if the caller is refused at this point. */
  identify: () => Promise<{ caller: Caller } | { refusal: Outgoing }>
  answer: (caller: Caller) => Promise<{ outgoing: Outgoing | Response, dependsOnCaller: boolean }>
}

/** Whose answers are sure to be the same as this caller's. */
type Audience = 'everyone' | 'sameRoles' | 'nobody'

/** One caller's query. It is answered again whenever something that it has read may have changed. */
export class LiveQuery implements Reader {
  #state: 'idle' | 'due' | 'running' | 'stopped' = 'idle'
  #wasWoken = false
  #readings: Reading[] = []
  #audience: Audience = 'nobody'
  #hasAnswered = false
  #failures = 0
  #notBefore = 0
  #timer?: NodeJS.Timeout
  /** The app's code may find its request in an `AsyncLocalStorage`. It must never find that of the writer. */
  readonly #inOwnContext = AsyncLocalStorage.snapshot()
  readonly #task = (): Promise<void> => this.#inOwnContext(() => this.run())

  constructor(
    private readonly hub: LiveHub,
    private readonly get: RepeatedGet,
    private readonly onAnswer: (result: Result) => void,
  ) {}

  wake(): void {
    if (this.#state === 'running') this.#wasWoken = true
    if (this.#state !== 'idle') return
    this.#state = 'due'
    clearTimeout(this.#timer)
    const pause = this.#notBefore - performance.now()
    if (pause > 0) this.#timer = setTimeout(() => this.hub.scheduler.add(this.#task), pause).unref()
    else this.hub.scheduler.add(this.#task)
  }

  stop(): void {
    this.#state = 'stopped'
    clearTimeout(this.#timer)
    this.hub.scheduler.remove(this.#task)
    this.#leaveReadings()
  }

  async run(): Promise<void> {
    if (this.#isStopped()) return
    const began = performance.now()
    this.#state = 'running'
    this.#wasWoken = false
    this.#leaveReadings()
    const result = await this.#evaluate()
    if (this.#isStopped()) return this.#leaveReadings()

    const ended = performance.now()
    this.#notBefore = ended + Math.max(MIN_PAUSE_MS, ended - began)
    this.#state = 'idle'
    this.#hasAnswered = true
    this.onAnswer(result)
    this.#failures = result.status >= 500 || result.status === 429 ? this.#failures + 1 : 0
    if (this.#wasWoken) this.wake()
    // No write need come to end such a failure.
    else if (this.#failures > 0) this.#timer = setTimeout(() => this.wake(), retryMs(this.#failures)).unref()
  }

  #isStopped(): boolean {
    return this.#state === 'stopped'
  }

  async #evaluate(): Promise<Result> {
    const isAgain = this.#hasAnswered
    // An auth provider may note when a key was last used, and has no `ctx.live` to ask.
    const identity = await this.#join(this.hub.newReading(isAgain ? 'unannounced' : 'allowed')).run(this.get.identify)
    if ('refusal' in identity) return resultOf(identity.refusal)
    const { caller } = identity
    const audience = this.#audience
    const key = audience === 'nobody' ? undefined : sharingKey(this.get.url, audience, caller)

    const shared = key === undefined ? undefined : this.hub.shared.get(key)
    if (shared) {
      this.#join(shared.reading)
      const result = await shared.result
      if (result) return result
      shared.reading.leave(this)
    }

    const reading = this.#join(this.hub.newReading(isAgain ? 'refused' : 'allowed'))
    const answering = reading.run(async () => {
      const { outgoing, dependsOnCaller } = await this.get.answer(caller)
      // The app's code can learn of the caller in ways that hydro can't see. The engine sees only the roles.
      this.#audience = reading.hasRunAppCode ? 'nobody' : dependsOnCaller ? 'sameRoles' : 'everyone'
      return resultOfAny(outgoing)
    })
    if (key !== undefined && !this.hub.shared.has(key)) this.#offer(key, reading, answering, audience)
    return answering
  }

  /** Lets others use the answer until it is stale, if it proves to be for the audience that the last one was for. */
  #offer(key: string, reading: Reading, answering: Promise<Result>, expected: Audience): void {
    const { shared } = this.hub
    const withdraw = (): void => void (shared.get(key)?.reading === reading && shared.delete(key))
    const result = answering.then((result) => {
      const isSame = this.#audience === expected
      if (!isSame || result.status >= 500) withdraw()
      return isSame ? result : undefined
    })
    reading.onEnd = withdraw
    shared.set(key, { reading, result })
  }

  #join(reading: Reading): Reading {
    this.#readings.push(reading.join(this))
    return reading
  }

  #leaveReadings(): void {
    for (const reading of this.#readings.splice(0)) reading.leave(this)
  }
}

function sharingKey(url: string, audience: Audience, { auth, ...rest }: Caller): string {
  return JSON.stringify([url, rest, audience === 'everyone' || rolesOf(auth ?? null)])
}

function retryMs(failures: number): number {
  return Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** (failures - 1)) * (1 + Math.random() / 2)
}

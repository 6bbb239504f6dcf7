import type { AnyRecord, Auth, Context, Database, RequestInfo } from '../../api/context.js'
import type { Where } from '../../protocol/filter.js'
import type { RollupFilter } from '../../protocol/store.js'
import { ReadBudget } from '../../store/index.js'
import { rollupsFor } from '../access/rollups.js'
import type { App } from '../app/app.js'
import type { RollupUser } from '../app/rollup-uses.js'
import type { Operation, RequestContext } from '../context/operation.js'
import { findEntity } from '../read/find.js'
import type { DataRecord } from '../values/records.js'
import { createDatabase } from './db/index.js'

export interface Caller {
  auth?: Auth | null
  state?: AnyRecord
  /** Only the dev server sets this, for its data browser. */
  ignoresRules?: boolean
}

interface RequestOptions extends Caller {
  trusted?: boolean
  caller?: RequestContext
  hasMiddleware?: boolean
  base?: string
}

/** The `RequestContext` of every request. What few requests use is built on first use. */
export class RequestState implements RequestContext {
  readonly trusted: boolean
  readonly ignoresRules: boolean
  readonly hasMiddleware: boolean
  readonly caller: RequestContext | undefined
  readonly base: string
  dependsOnCaller = false
  hasCommittedWrite = false
  #auth: Auth | null
  #readBudget?: ReadBudget
  #state?: AnyRecord
  #db?: Database
  #api?: Context['api']
  #scopes?: Map<string, Promise<Where | undefined>>
  #rollups?: RequestContext['rollups']

  constructor(
    readonly app: App,
    readonly info: RequestInfo,
    { auth = null, state, trusted = false, ignoresRules = false, caller, hasMiddleware = false, base }: RequestOptions,
  ) {
    this.#auth = auth
    this.trusted = trusted
    this.ignoresRules = ignoresRules
    this.caller = caller
    this.base = base ?? caller?.base ?? ''
    this.hasMiddleware = hasMiddleware
    this.#state = state
  }

  get auth(): Auth | null {
    this.dependsOnCaller = true
    return this.#auth
  }

  set auth(auth: Auth | null) {
    this.#auth = auth
  }

  get readBudget(): ReadBudget | undefined {
    return this.trusted ? undefined : (this.#readBudget ??= new ReadBudget(this.app.settings.limits.answerBytes))
  }

  /** An `auth` object without a user id doesn't count. */
  get signedIn(): boolean {
    return this.auth?.userId != null && this.auth.userId !== ''
  }

  get state(): AnyRecord {
    return (this.#state ??= {})
  }

  get db(): Database {
    const { app, info, caller = this } = this
    return (this.#db ??= createDatabase(
      () => app,
      () => new RequestState(app, info, { auth: this.#auth, state: this.state, trusted: true, caller }),
      () => this.#noteWrite(),
    ))
  }

  get api(): Context['api'] {
    return (this.#api ??= this.app.parts.createClient({
      info: this.info,
      auth: () => {
        // What a provider reads for `db` may end up in the answer to the request that called `db`.
        if (this.caller) this.caller.dependsOnCaller = true
        return this.auth
      },
      written: () => this.#noteWrite(),
    }))
  }

  get scopes(): Map<string, Promise<Where | undefined>> {
    return (this.#scopes ??= new Map())
  }

  get rollups(): RequestContext['rollups'] {
    return (this.#rollups ??= new Map())
  }

  rollupsFor(resource: number, read: RollupUser): Promise<RollupFilter[]> | undefined {
    return rollupsFor(this, resource, read)
  }

  findEntity(operation: Operation): Promise<DataRecord | null> {
    return findEntity(operation)
  }

  #noteWrite(): void {
    this.hasCommittedWrite ||= !this.app.store.inTransaction()
  }
}

/** `ctx.request` where there is no HTTP request. */
export function noRequestInfo(): RequestInfo {
  return { method: '', url: '', headers: new Headers(), ip: undefined, raw: undefined }
}

import type { AnyRecord, Auth, Database, RequestInfo } from '../../api/context.js'
import type { Where } from '../../protocol/filter.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { database } from '../database.js'
import type { App } from '../setup/app.js'

/** One request, or one `execute()`: what is shared by every operation that it leads to. */
export class Visit {
  /** Set for `db`, which skips access rules and hooks. */
  trusted = false
  /** Middleware will see the result, and may make another of it. */
  watched = false
  /** What each scope has answered, by resource and operation. */
  scopes?: Map<string, MaybePromise<Where | undefined>>
  #state?: AnyRecord
  #db?: Database

  constructor(
    readonly app: App,
    readonly request: RequestInfo,
    public auth: Auth | null = null,
    state?: AnyRecord,
  ) {
    this.#state = state
  }

  get state(): AnyRecord {
    return (this.#state ??= {})
  }

  get db(): Database {
    return (this.#db ??= database(() => this.asTrusted()))
  }

  /** An `auth` with no user in it must not pass for one. */
  get signedIn(): boolean {
    return this.auth?.userId != null && this.auth.userId !== ''
  }

  asTrusted(): Visit {
    return Object.assign(new Visit(this.app, this.request, this.auth, this.state), { trusted: true })
  }
}

/** The `ctx.request` of what runs without HTTP. */
export function noRequest(): RequestInfo {
  return { method: '', url: '', headers: new Headers(), ip: undefined, raw: undefined }
}

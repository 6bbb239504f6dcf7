/** `ctx`: the object that the app's functions get. It has the documented members, and nothing of the pipeline's. */
import type { Action, AnyRecord, Auth, Context, Query, RequestInfo } from '../../api/context.js'
import type { DataRecord } from '../values/records.js'

/** The members of `ctx` that the pipeline sets and the app's functions may change. */
export interface SharedValues {
  params: { id: string }
  /** Undefined until it is first needed. */
  query: Query | undefined
  input: DataRecord | undefined
  entity: DataRecord | undefined
  result: unknown
}

/** Where `ctx` gets its other members from. */
export interface ContextOwner {
  readonly name: string
  readonly resource: { readonly name: string }
  readonly request: Pick<Context, 'auth' | 'state' | 'db' | 'api'> & { readonly info: RequestInfo }
  readonly action: Action
  loadEntity: () => Promise<DataRecord | null>
}

const OWNER = Symbol('owner')

interface Owned {
  [OWNER]: ContextOwner
}

// These are accessors because they are shared by the request, or costly to build. They are own properties, so that
// `{ ...ctx }` has them. Every `ctx` uses the same functions, so that V8 gives them all one shape.
const AUTH: PropertyDescriptor & ThisType<Owned> = {
  enumerable: true,
  get() {
    return this[OWNER].request.auth
  },
  set(auth: Auth | null | undefined) {
    this[OWNER].request.auth = auth ?? null
  },
}
const STATE = readOnly(owner => owner.request.state)
const DB = readOnly(owner => owner.request.db)
// An app may keep something of its own in `ctx.api`, as in any other key. That then takes the client's place.
const API: PropertyDescriptor = {
  ...readOnly(owner => owner.request.api),
  configurable: true,
  set(value: unknown) {
    Object.defineProperty(this, 'api', { value, writable: true })
  },
}
const ACTION = readOnly(owner => owner.action)

export function createContext(owner: ContextOwner, values: SharedValues): Context & SharedValues {
  const ctx = {
    resource: owner.resource.name,
    operation: owner.name,
    params: values.params,
    query: values.query,
    input: values.input,
    entity: values.entity,
    result: values.result,
    request: owner.request.info,
    loadEntity: () => owner.loadEntity(),
  }
  Object.defineProperty(ctx, OWNER, { value: owner })
  Object.defineProperty(ctx, 'auth', AUTH)
  Object.defineProperty(ctx, 'state', STATE)
  Object.defineProperty(ctx, 'db', DB)
  Object.defineProperty(ctx, 'api', API)
  Object.defineProperty(ctx, 'action', ACTION)
  return ctx as unknown as Context & SharedValues
}

/** Copies the properties that the app has added to one `ctx`, such as a middleware's `ctx.tenant`, to another. */
export function copyAppProperties(from: Context, to: Context): void {
  for (const key of Reflect.ownKeys(from)) {
    if (Object.hasOwn(to, key) && key !== 'api') continue
    Object.defineProperty(to, key, Object.getOwnPropertyDescriptor(from, key)!)
  }
}

/**
 * Koa and NocoBase answer with `ctx.body`, which means nothing here. Call this before the app's code runs. The function
 * that it returns tells whether that code has assigned it.
 */
export function watchBody(ctx: Context): () => boolean {
  const bodyOf = (): unknown => (ctx as AnyRecord).body
  const before = bodyOf()
  return () => bodyOf() !== before
}

function readOnly(read: (owner: ContextOwner) => unknown): PropertyDescriptor {
  return {
    enumerable: true,
    get(this: Owned) {
      return read(this[OWNER])
    },
  }
}

import type { MaybePromise } from '../utils/maybe.js'
import type { ActionParams, AnyRecord, Anything, Context, Id, Page } from './context.js'
import type { FileOptions, WithFiles } from './file.js'
import type { Filter, Many } from './filter.js'
import type { MiddlewareOption } from './middleware.js'
import type { MigrationHints } from './migration.js'
import type { InferOutput, Schema } from './schema.js'

type Field<T> = keyof T & string
/** A field, with room for what the types can't see: paths through relationships, and a provider's own keys. */
type FieldOrPath<T> = Field<T> | (string & {})
type Loaded<C, T> = C & { entity: T }

export type Crud = 'list' | 'get' | 'create' | 'update' | 'delete'
export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'

/** Only `true` allows. */
export type Policy<T = AnyRecord, Input = Partial<T> | undefined> =
  (ctx: Context<T, Input>) => MaybePromise<boolean | undefined>

export type Access<T = AnyRecord, Input = Partial<T> | undefined> =
  | 'public'
  | 'authenticated'
  | 'deny'
  | Policy<T, Input>
  | {
    /** Any one of these. */
    roles?: readonly string[]
    /** All of these. */
    permissions?: readonly string[]
    /** One of hydro's `auth.policies`. */
    policy?: string
    needsEntity?: boolean
    /** Lets the policy decide for callers who aren't signed in. */
    allowAnonymous?: boolean
  }

/** A key of the record that a custom operation doesn't take is `undefined`, so an `Access<T>` fits any operation. */
type RuleInput<T, Input> = Input extends object ? Input & { [Key in Exclude<keyof T, keyof Input>]?: undefined } : Input

type OperationAccess<T, Operations, Key> = Key extends Crud
  ? Access<T>
  : Access<T, RuleInput<T, OperationInput<Key extends keyof Operations ? Operations[Key] : undefined>>>

export interface ResourceAuth<T = AnyRecord, Operations = Record<string, undefined>, ComputedName = never> {
  default?: Access<T>
  operations?: { [Key in Crud | (keyof Operations & {}) | (string & {})]?: OperationAccess<T, Operations, Key> }
  /** The rows that the caller may reach, by any route. `true` is all of them, `false` none. */
  scope?: (ctx: Context<T>) => MaybePromise<Filter | boolean>
  fields?: { [K in Field<T> | (ComputedName & string)]?: { read?: Access<T>, write?: Access<T> } }
}

export interface Provider<T = AnyRecord> {
  list?: (ctx: Context<T>) => MaybePromise<Page<Partial<T>> | Partial<T>[]>
  get?: (ctx: Context<T>) => MaybePromise<Partial<T> | null | undefined>
  /** Loads related records in one call. Any order will do. */
  getMany?: (ctx: Context<T>, ids: Id[]) => MaybePromise<Partial<T>[]>
  /** `list` applies `ctx.query.where`. */
  appliesWhere?: boolean
}

export interface Processor<T = AnyRecord> {
  create?: (ctx: Context<T, T>) => MaybePromise<Partial<T>>
  update?: (ctx: Context<T, Partial<T>>) => MaybePromise<Partial<T> | null | undefined>
  delete?: (ctx: Context<T>) => Anything
  /** Wraps a whole write, nested records included. */
  transaction?: (ctx: Context<T>, run: () => Promise<unknown>) => Anything
}

export type WriteMode = 'reference' | 'nested' | 'either' | false

interface RelationshipOptions {
  /** A resource's name or path. */
  target: string
  foreignKey: string
  writable?: { create?: WriteMode, update?: WriteMode }
  /** The only fields that are sent through it. */
  select?: readonly string[]
  /** A unique key of the target. A nested object that matches a record by it is linked, and any other is created. */
  connectBy?: Many<string>
}

export type Relationship = RelationshipOptions
  & (
    | { kind: 'belongsTo', onDelete?: 'restrict' | 'cascade' | 'setNull' }
    | { kind: 'hasOne', orphans?: 'delete' }
    | { kind: 'hasMany', targetKey?: string, orphans?: 'delete' }
    | { kind: 'belongsToMany', through: string, targetKey: string }
  )

// eslint-disable-next-line @typescript-eslint/no-explicit-any
type OperationInput<Written> = Written extends { input: infer S extends Schema } ? InferOutput<S> : any

/** Where the operation as it was written isn't known, a handler is trusted to know whether it has the record. */
type OperationContext<T, Written> =
  true extends (Written extends undefined ? true : Written['loadEntity' & keyof Written])
    ? Loaded<Context<T, OperationInput<Written>>, T>
    : Context<T, OperationInput<Written>>

export interface CustomOperation<T = AnyRecord, Written = undefined> {
  name?: string
  description?: string
  /** POST unless set. */
  method?: Method
  /** `collection` unless set, or unless `loadEntity` is. */
  scope?: 'item' | 'collection'
  /** The operation's key unless set. */
  path?: string
  input?: Schema
  /** Checks the answer, and gives the client its type. */
  output?: Schema
  middlewares?: Many<MiddlewareOption<T>>
  loadEntity?: boolean
  /** Loading, the rule and the handler run in one transaction, with `ctx.entity` locked. */
  transaction?: boolean
  /** Returns a value, a `Response`, or nothing. `ctx.entity` is there with `loadEntity`. */
  handler: (ctx: OperationContext<T, Written>) => Anything
}

/** `count` and `exists` name a relationship, and the others a field of one, as in `lines.amount`. */
type Rollup =
  | { count: string } | { exists: string }
  | { sum: string } | { avg: string } | { min: string } | { max: string }

export type Computed<T = AnyRecord> =
  | Rollup & {
    /** The related records that count. `true` is all of them, `false` none. */
    where?: Filter | ((ctx: Context<T>) => MaybePromise<Filter | boolean>)
  }
  | { schema: Schema, get: (record: T, ctx: Context<T>) => Anything }

type Hook<C> = Many<(ctx: C) => Anything>
type WithResult<C, R> = C & { result: R }

export interface Hooks<T = AnyRecord> {
  beforeCreate?: Hook<Context<T, T>>
  afterCreate?: Hook<WithResult<Context<T, T>, T & AnyRecord>>
  beforeUpdate?: Hook<Loaded<Context<T, Partial<T>>, T>>
  afterUpdate?: Hook<WithResult<Loaded<Context<T, Partial<T>>, T>, T & AnyRecord>>
  /** Returning `false` skips the delete and commits the rest. */
  beforeDelete?: Hook<Loaded<Context<T>, T>>
  afterDelete?: Hook<Loaded<Context<T>, T>>
  beforeRead?: Hook<Loaded<Context<T>, T>>
  /** Runs for every record that is sent, by any route. */
  afterRead?: Hook<WithResult<Context<T>, T & AnyRecord>>
  beforeList?: Hook<Context<T>>
  afterList?: Hook<WithResult<Context<T>, Page<T & AnyRecord>>>
  /** Runs for every record that was written, once nothing can undo it. */
  afterCommit?: Hook<WithResult<Context<T>, T | undefined>>
}

export interface ResourceDefinition<
  T = AnyRecord,
  S = Schema,
  Operations = Record<string, undefined>,
  ComputedName = never,
> {
  name: string
  /** The plural of the name in kebab-case, unless set. */
  path?: string
  schema?: S
  /** With neither a provider nor a processor, the built-in store serves the resource. */
  provider?: Provider<T>
  processor?: Processor<T>
  endpoints?: { [Operation in Crud]?: boolean }
  idField?: FieldOrPath<T>
  filters?: readonly FieldOrPath<T>[]
  sortable?: readonly FieldOrPath<T>[]
  /** The fields that `?search=` looks in. */
  search?: readonly FieldOrPath<T>[]
  pagination?: { default?: number, max?: number }
  /** Never sent, filtered or sorted by, on any route. Still writable. */
  hidden?: readonly Field<T>[]
  /** Dropped from what clients send. */
  readOnly?: readonly Field<T>[]
  /** An unknown query parameter is a 400. */
  strictQuery?: boolean
  /** Creates from an array, and updates and deletes by filter. */
  bulk?: boolean
  /** Sends an `ETag` with each single record, and obeys `If-Match` and `If-None-Match`. */
  etag?: boolean
  /** Its lists, records and aggregates can be watched, and are sent again whenever they change. */
  live?: boolean
  /** Fields that have no column. They are sent with each record, and dropped from a body. */
  computed?: Record<string, Computed<T>>
  /** Fields that hold an uploaded file, each at a URL such as `/books/:id/cover`. They aren't part of the schema. */
  files?: Record<string, FileOptions>
  /** Serves `GET /_aggregate`. A list names the only fields that it takes. */
  aggregate?: boolean | readonly FieldOrPath<T>[]
  /** Serves `PUT /:id`, which creates or replaces. */
  upsert?: boolean
  /** DELETE stamps this field and keeps the row, and `POST /:id/restore` brings the record back. */
  softDelete?: Field<T>
  /** Text that is sorted and searched without regard to case or accents. */
  insensitive?: readonly FieldOrPath<T>[]

  relationships?: Record<string, Relationship>
  customOperations?: { [Key in keyof Operations]: CustomOperation<T, Operations[Key]> }
  auth?: ResourceAuth<T, Operations, ComputedName>
  middlewares?: Many<MiddlewareOption<T>>
  hooks?: Hooks<T>
  /** Parameters that each operation starts from. */
  defaults?: { [Operation in Crud | (string & {})]?: ActionParams }
  tableName?: string
  columns?: { [K in Field<T>]?: string }
  unique?: readonly (Field<T> | readonly Field<T>[])[]
  indexes?: readonly (Field<T> | readonly Field<T>[])[]
  /** Keeps a manual order in `field` for the `move` action: one order for each value of `scope`. */
  position?: { field: Field<T>, scope?: Field<T> }
  /** Says what became of the stored values when the schema changed. Each hint acts once on a database. */
  migrate?: MigrationHints<T>
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyResource = ResourceDefinition<any>

export type RecordOf<T, S extends Schema> = [T] extends [never]
  ? unknown extends InferOutput<S>
    ? AnyRecord
    : InferOutput<S>
  : T

/** As `NoInfer`, which would show in every hint and error. */
type Given<T> = [T][T extends unknown ? 0 : never]

/**
 * TypeScript infers a generic call's type arguments from the type that its result must have. With all of `Schema` as
 * that type, it goes too deep for a call of drizzle-zod's `createInsertSchema` that is written in place.
 */
interface SchemaLike {
  readonly '~standard': object
}

/** What TypeScript infers from. It reads a mapped type key by key, and so has `input` before it types a handler. */
type Inferred<Written, S, Operations, ComputedName extends string, FileName extends string> = Written & {
  schema?: S
  computed?: { [Name in ComputedName]: unknown }
  files?: { [Name in FileName]: unknown }
  customOperations?: { [Key in keyof Operations]: { [Option in keyof Operations[Key]]: Operations[Key][Option] } }
}

/**
 * Gives a definition its types, from the schema or from `T`. It is checked when the server starts.
 * The result has the type of the definition as it was written, which is what types the client.
 */
export function defineResource<
  T = never,
  S extends SchemaLike = Schema,
  Operations = Record<string, [T] extends [never] ? unknown : undefined>,
  const Written = ResourceDefinition<RecordOf<T, S & Schema>>,
  ComputedName extends string = never,
  FileName extends string = never,
>(
  // TypeScript infers from both branches, but checks against the second alone: stray keys are errors, in plain words.
  definition: [Written] extends [never]
    ? Inferred<Written, S, Operations, ComputedName, FileName>
    : ResourceDefinition<
      Given<WithFiles<RecordOf<T, S & Schema>, FileName>>,
      SchemaLike,
      Given<Operations>,
      Given<ComputedName>
    >,
): Written {
  return definition as Written
}

import type { AnyRecord, Id } from '../../api/context.js'
import type { Method } from '../../api/resource.js'
import type { InferInput, InferOutput, Schema } from '../../api/schema.js'
import type { RequestOptions } from '../request.js'
import type { FileContent, UploadOptions } from '../upload.js'
import type { Aggregate, WatchAggregate } from './aggregate.js'
import type { Create, MergePatch, Sendable, Update } from './input.js'
import type { Has, IsUnwritten, Models, Of, Option, Unwritten } from './model.js'
import type { CheckedShape, FieldPath, Includable, Page, Paging, Selection, Where } from './query.js'
import type { Except, Flat, IdOf, Received, Shaped, Whole } from './record.js'
import type { Needs } from './stray.js'
import type { Watch } from './watch.js'

/** Each resource's calls, by its path. */
export type Client<Resources = unknown> = unknown extends Resources
  ? Record<string, ResourceClient<unknown, Unwritten<AnyRecord>>>
  : { [Path in keyof Models<Resources>]: ResourceClient<Models<Resources>, Models<Resources>[Path]> }

export type ResourceRecord<Resources, Path extends keyof Models<Resources>> =
  Whole<Models<Resources>, Models<Resources>[Path]>
export type CreateInput<Resources, Path extends keyof Models<Resources>> =
  Create<Models<Resources>, Models<Resources>[Path]>
export type UpdateInput<Resources, Path extends keyof Models<Resources>> =
  Update<Models<Resources>, Models<Resources>[Path], true>
export type ListQuery<Resources, Path extends keyof Models<Resources>> =
  Selection<Models<Resources>, Models<Resources>[Path]> & { page?: number }

export type ResourceClient<All, M> = Pick<Calls<All, M>, Offered<M>> & Operations<M>

type Offered<M, Endpoint = Of<M, 'endpoints'>> =
  | (Endpoint & keyof Calls<never, never>)
  | (Endpoint extends 'list' ? 'iterate' : never)
  | ('bulk' extends Of<M, 'features'> ? `${Extract<Endpoint, 'create' | 'update' | 'delete'>}Many` : never)
  | ('etag' extends Of<M, 'features'> ? 'withETag' : never)
  | Exclude<Yielding<M> | Watching<M>, keyof Of<M, 'operations'>>

/** The calls that give way to a custom operation of the same name. */
type Yielding<M> =
  | ([Has<M, 'aggregate'>, 'list'] extends [true, Of<M, 'endpoints'>] ? 'aggregate' : never)
  | (Has<M, 'upsert'> extends true ? 'upsert' : never)
  | ([Has<M, 'softDelete'>, 'delete'] extends [true, Of<M, 'endpoints'>] ? 'restore' : never)
  | ([Of<M, 'files'>] extends [never] ? never : 'update' extends Of<M, 'endpoints'> ? FileCall : never)

type FileCall = 'upload' | 'removeFile'

type Watching<M> = Has<M, 'live'> extends true ? 'watch' | ('aggregate' extends Yielding<M> ? 'watchAggregate' : never) : never

interface Guard<M> extends RequestOptions {
  /** An `ETag`. The write is a 412 if the record has changed since. */
  ifMatch?: 'etag' extends Of<M, 'features'> ? string : Needs<'etag: true'>
}

interface UpsertGuard<M> extends Guard<M> {
  /** The write is a 412 if the record exists. */
  ifNoneMatch?: '*'
}

interface Merge<On> {
  /** Sends a merge patch: embedded objects are merged, and null removes a key. */
  merge?: On
}

type Change<All, M, Merging> = Merging extends true ? MergePatch<All, M> : Update<All, M>

interface Calls<All, M> {
  list: <
    Include extends Includable<All, M> = never,
    Fields extends FieldPath<All, M> = never,
    Cursor extends string | undefined = undefined,
  >(
    query?: Selection<All, M> & Paging<M, Cursor> & CheckedShape<All, M, Include, Fields> & RequestOptions,
  ) => Promise<Page<M, Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>, Cursor>>
  /** Every record that matches, fetched a page at a time. */
  iterate: <Include extends Includable<All, M> = never, Fields extends FieldPath<All, M> = never>(
    query?: Selection<All, M> & CheckedShape<All, M, Include, Fields> & RequestOptions,
  ) => AsyncGenerator<Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>, void>
  get: <Include extends Includable<All, M> = never, Fields extends FieldPath<All, M> = never>(
    id: IdOf<M>,
    query?: CheckedShape<All, M, Include, Fields> & RequestOptions,
  ) => Promise<Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>>
  /** Counts, sums and the like, for each group of records. */
  aggregate: Aggregate<All, M>
  /** Calls the listener with a page or a record, now and whenever that changes. */
  watch: Watch<All, M>
  watchAggregate: WatchAggregate<All, M>
  create: (data: Create<All, M>, options?: RequestOptions) => Promise<Whole<All, M>>
  /** Creates the record with this id, or replaces it. */
  upsert: (id: IdOf<M>, data: Create<All, M, Of<M, 'idField'>>, options?: UpsertGuard<M>) => Promise<Whole<All, M>>
  update: <Merging extends boolean = false>(
    id: IdOf<M>,
    data: Change<All, M, NoInfer<Merging>>,
    options?: Guard<M> & Merge<Merging>,
  ) => Promise<Whole<All, M>>
  delete: (id: IdOf<M>, options?: Guard<M>) => Promise<void>
  /** Brings back a deleted record. */
  restore: (id: IdOf<M>, options?: RequestOptions) => Promise<Whole<All, M>>
  /** Sets or replaces one of the record's files. */
  upload: (
    id: IdOf<M>,
    field: Of<M, 'files'>,
    file: FileContent,
    options?: UploadOptions & Guard<M>,
  ) => Promise<Whole<All, M>>
  removeFile: (id: IdOf<M>, field: Of<M, 'files'>, options?: Guard<M>) => Promise<Whole<All, M>>
  createMany: (records: readonly Create<All, M>[], options?: RequestOptions) => Promise<Whole<All, M>[]>
  /** Throws, before anything is sent, if a part of `where` is undefined or empty. */
  updateMany: <Merging extends boolean = false>(
    records: { where: Where<All, M> },
    data: Change<All, M, NoInfer<Merging>>,
    options?: RequestOptions & Merge<Merging>,
  ) => Promise<{ count: number }>
  /** Throws, before anything is sent, if a part of `where` is undefined or empty. */
  deleteMany: (records: { where: Where<All, M> }, options?: RequestOptions) => Promise<{ count: number }>
  /** The same calls, answering with the record and its `ETag`. */
  withETag: Pick<TaggedCalls<All, M>, (Of<M, 'endpoints'> | Yielding<M>) & keyof TaggedCalls<never, never>>
}

interface Tagged<T> {
  record: T
  etag: string
}

interface TaggedCalls<All, M> {
  /** Null if `ifNoneMatch` is still the record's tag. */
  get: <
    Include extends Includable<All, M> = never,
    Fields extends FieldPath<All, M> = never,
    Tag extends string | undefined = undefined,
  >(
    id: IdOf<M>,
    query?: CheckedShape<All, M, Include, Fields> & RequestOptions & { ifNoneMatch?: Tag },
  ) => Promise<Tagged<Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>> | (Tag extends string ? null : never)>
  create: (data: Create<All, M>, options?: RequestOptions) => Promise<Tagged<Whole<All, M>>>
  upsert: (id: IdOf<M>, data: Create<All, M, Of<M, 'idField'>>, options?: UpsertGuard<M>) => Promise<Tagged<Whole<All, M>>>
  update: <Merging extends boolean = false>(
    id: IdOf<M>,
    data: Change<All, M, NoInfer<Merging>>,
    options?: Guard<M> & Merge<Merging>,
  ) => Promise<Tagged<Whole<All, M>>>
}

type MayYield = 'aggregate' | 'upsert' | 'restore' | FileCall | 'watch' | 'watchAggregate'
type Reserved = Exclude<keyof Calls<never, never>, MayYield> | 'then' | 'toJSON'
type Custom<M> = Except<Of<M, 'operations'>, Reserved>

type Operations<M> = IsUnwritten<M> extends true
  ? Record<string, (...args: unknown[]) => Promise<unknown>>
  : { [Key in keyof Custom<M>]: Operation<M, Custom<M>[Key]> }

type OnItem = { scope: 'item' } | { loadEntity: true }
type InputOf<O> = O extends { input: infer S extends Schema } ? Sendable<InferInput<S>> : unknown
type OutputOf<O> = O extends { output: infer S extends Schema } ? Received<InferOutput<S>> : unknown

type Operation<M, O> = (...args: [
  ...O extends OnItem ? [id: IdOf<M>] : [],
  // With no schema, an id in the place of the input would be taken for one.
  ...O extends { input: Schema } ? Arguments<InputOf<O>> : [input?: object, options?: RequestOptions],
]) => Promise<Concealed<OutputOf<O>, Of<M, 'hidden'>>>

type Arguments<Input> = undefined extends Input
  ? [input?: Input, options?: RequestOptions]
  : [input: Input, options?: RequestOptions]

/** The server takes a resource's hidden keys out of what its operations answer. */
type Concealed<T, Hidden> = [Hidden] extends [never] ? T
  : T extends readonly unknown[] ? { [Index in keyof T]: Concealed<T[Index], Hidden> }
  : T extends object ? { [Key in keyof T as Key extends Hidden ? never : Key]: Concealed<T[Key], Hidden> } : T

/** What the client can't guess of an operation. It takes a first argument that is text or a number for an id. */
type Departure<O, Key> = Flat<
  & (O extends { method: infer Verb extends Exclude<Method, 'POST'> } ? { method: Verb } : { method?: 'POST' })
  & (Option<O, 'path', Key> extends Key ? { path?: Key } : { path: Option<O, 'path'> })
  & (O extends OnItem ? { scope?: 'item' }
    : [Extract<InputOf<O>, Id>] extends [never] ? { scope?: 'collection' } : { scope: 'collection' })
>

/** Requires the keys whose values can't be empty. */
type Demanding<T> = Flat<Partial<T> & { [Key in keyof T as Record<never, never> extends T[Key] ? never : Key]: T[Key] }>

type AnyRoutes = Record<string, { method?: Method, path?: string, scope?: 'item' | 'collection' } | false>
type Routes<M> = IsUnwritten<M> extends true
  ? AnyRoutes
  : Demanding<{ -readonly [Key in keyof Custom<M>]: Departure<Custom<M>[Key], Key> }> & BuiltInRoutes<M>

/**
 * `false` says that the name is no custom operation, which spares the client from finding that out.
 * A custom `aggregate` has to be listed if the built-in route would answer in its place.
 */
type BuiltInRoutes<M, Name = Exclude<Yielding<M>, 'restore' | 'upload'>> = [Name] extends [never] ? unknown
  : & { [Key in Exclude<Name, keyof Custom<M>> & string]?: false }
    & { [Key in Name & 'aggregate' & keyof Custom<M>]: unknown }

export type OperationsOption<Resources> = Demanding<{
  /** The custom operations that aren't a POST at their key, by resource. */
  operations: unknown extends Resources
    ? Record<string, AnyRoutes>
    : Demanding<{ [Path in keyof Models<Resources>]: Routes<Models<Resources>[Path]> }>
}>

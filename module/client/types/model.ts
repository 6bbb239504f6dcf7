/** From the definitions as they were written to what a client sees of them, with the engine's defaults filled in. */
import type { Adapted } from '../../api/adapter.js'
import type { AnyRecord } from '../../api/context.js'
import type { WithFiles } from '../../api/file.js'
import type { Crud, RecordOf, ResourceDefinition } from '../../api/resource.js'
import type { InferInput, Schema } from '../../api/schema.js'
import type { EmbeddedPath, Scalar } from './embedded.js'
import type { DefaultPath } from './path.js'

export interface Model {
  name: string
  path: string
  output: object
  input: object
  idField: string
  hidden: string
  /** Sent to some callers only. */
  guarded: string
  readOnly: string
  /** Set by the store when a record is made. */
  filled: string
  filters: string
  sortable: string
  /** The names that an aggregate may take, if their types fit. */
  aggregated: string
  computed: object
  rollups: string
  files: string
  relationships: object
  operations: object
  endpoints: Crud
  features: Feature
  /** The features that say how records are kept. Unlike the rest, they don't depend on what a function returns. */
  storage: 'store' | 'softDelete'
  /** Each a field, or a list of fields. */
  uniqueKeys: unknown
}

type Feature = 'bulk' | 'etag' | 'search' | 'cursor' | 'operators' | 'total' | 'store' | 'auth' | 'trusted' | Switch
type Switch = 'aggregate' | 'upsert' | 'softDelete' | 'live'

/** Each resource's model, by its path. `Resources` is a list of definitions, a union of them, or a module. */
export type Models<Resources> = ByPath<
  [Resources] extends [readonly unknown[]] ? Entry<Resources[number], never>
    : [Resources] extends [{ name: string }] ? Entry<Resources, never>
      : { [Key in keyof Resources]: Entry<Resources[Key], Key> }[keyof Resources]
>

type ByPath<Entries> = {
  [E in Entries as E extends [infer Path extends string, unknown] ? Path : never]: E[1 & keyof E]
}

/** How Nuxt lists a resource file. */
interface InFile<Name extends string, D> { '~file': Name, '~definition': D }

/** `defineResource<Book>` leaves TypeScript nothing but `Book`, so the name of its export or file gives its path. */
type Entry<D, Key> = 0 extends 1 & D ? never
  : D extends InFile<infer Name, infer Definition> ? Entry<Definition, DefaultPath<Name>>
  : D extends { name: infer Name extends string } ? [string extends Name ? Key : PathOf<D>, ModelOf<D>] : never

export type ModelOf<D> = 0 extends 1 & D ? Unwritten<AnyRecord>
  : string extends D['name' & keyof D] ? Unwritten<D extends ResourceDefinition<infer T> ? T : AnyRecord> : Written<D>

type PathOf<D> = D extends { path: infer Path extends string } ? Trimmed<Path> : DefaultPath<Option<D, 'name'> & string>
type Trimmed<Path> = Path extends `/${infer Rest}` | `${infer Rest}/` ? Trimmed<Rest> : Path

export type Option<D, Key extends string, Default = never> = D extends Record<Key, infer Value> ? Value : Default
type Listed<D, Key extends string, Default = never> = D extends Record<Key, readonly (infer Item)[]> ? Item : Default
type KeysWith<T, Value> = { [Key in keyof T]-?: T[Key] extends Value ? Key : never }[keyof T] & string
type When<D, Pattern, Then> = D extends Pattern ? Then : never

type Own = { provider: object } | { processor: object }
type Stored<D, Then, Else = never> = D extends Own ? Else : D extends { schema: Schema } ? Then : Else
/** As `Stored`, for what an adapter such as `fromDrizzle` has in common with the store. */
type InSql<D, Then> = D extends { provider: Adapted } ? Then : Stored<D, Then>
type Files<D> = D extends { files: infer Fields } ? keyof Fields & string : never
type Declared<D> = RecordOf<never, Option<D, 'schema', Schema> & Schema>
type Output<D> = D extends { provider: Adapted<infer Row> }
  ? AsRead<Declared<D>, Row, Option<D, 'idField', 'id'>>
  : WithFiles<Declared<D>, Files<D>>
/** A schema for inserts makes a column with a default optional, and leaves out a generated id. A record has both. */
type AsRead<T, Row, Id, Present extends keyof T = PresentKeys<T, Row>> = string extends keyof T | keyof Row ? T
  : T extends unknown
    ? & Omit<T, Present>
    & { [Key in Present]-?: Exclude<T[Key], undefined> }
    & Pick<Row, Exclude<Id, keyof T> & keyof Row>
    : never
/** A null is left out of a record whose schema doesn't allow it. */
type PresentKeys<T, Row> = {
  [Key in keyof T & keyof Row]: null extends T[Key] ? Key : null extends Row[Key] ? never : Key
}[keyof T & keyof Row]
type Input<D> = D extends { schema: infer S extends Schema }
  ? unknown extends InferInput<S> ? Declared<D> : InferInput<S>
  : AnyRecord
type Relationships<D> = Option<D, 'relationships', Record<never, never>>
type Visible<D> = Exclude<keyof Output<D> & string, Listed<D, 'hidden'> | keyof Relationships<D>>
type Computed<D> = Option<D, 'computed', Record<never, never>>
/** The computed fields over a relationship, which the database works out. */
type Rollups<D> = Exclude<keyof Computed<D> & string, KeysWith<Computed<D>, { get: unknown }>>
/** A file's `url` isn't stored. */
type StoredPath<D, End = unknown> = Exclude<EmbeddedPath<Output<D>, Visible<D>, End>, `${Files<D>}.url`>
type Filters<D> = D extends { filters: readonly (infer Name)[] }
  ? Name
  : InSql<D, Visible<D> | Rollups<D> | StoredPath<D>>
type SortableByDefault<D> =
  | (Visible<D> & KeysWith<Output<D>, Scalar>)
  | Option<D, 'idField', 'id'>
  | InSql<D, Rollups<D> | StoredPath<D, Scalar>>

interface Written<D> {
  name: Option<D, 'name'>
  path: PathOf<D>
  output: Output<D>
  input: Input<D>
  idField: Option<D, 'idField', 'id'>
  hidden: Listed<D, 'hidden'>
  guarded: KeysWith<Option<Option<D, 'auth', unknown>, 'fields', unknown>, { read: unknown }>
  readOnly: Listed<D, 'readOnly'> | Option<D, 'softDelete'> | Stored<D, 'createdAt' | 'updatedAt'>
  filled: Stored<D, Option<D, 'idField', 'id'> | 'createdAt' | 'updatedAt' | Option<Option<D, 'position'>, 'field'>>
  filters: Filters<D>
  sortable: D extends { sortable: readonly (infer Name)[] } ? Name : SortableByDefault<D>
  aggregated: Listed<D, 'aggregate', Filters<D>>
  computed: Computed<D>
  rollups: Rollups<D>
  files: Files<D>
  relationships: Relationships<D>
  operations: Option<D, 'customOperations', Record<never, never>>
  endpoints: Exclude<
    Stored<D, Crud, Crud & (keyof Option<D, 'provider', unknown> | keyof Option<D, 'processor', unknown>)>,
    KeysWith<Option<D, 'endpoints', unknown>, false>
  >
  features:
    | Stored<D, 'cursor' | 'operators' | 'total' | 'store'>
    | When<D, { auth: object }, 'auth'>
    | When<D, { aggregate: true | readonly string[] }, 'aggregate'>
    | When<D, { upsert: true }, 'upsert'>
    | When<D, { softDelete: string }, 'softDelete'>
    | When<D, { live: true }, 'live'>
    | When<D, { bulk: true }, 'bulk'>
    | When<D, { etag: true }, 'etag'>
    | When<D, { search: unknown }, 'search'>
    | When<D, { provider: { appliesWhere: true } }, 'operators'>
    | When<D, { provider: { list: (ctx: never) => { total: number } | Promise<{ total: number }> } }, 'total'>
  storage: Stored<D, 'store'> | When<D, { softDelete: string }, 'softDelete'>
  uniqueKeys: Option<D, 'idField', 'id'> | Listed<D, 'unique'>
}

/** A resource of which only the record is known. The server refuses whatever it doesn't offer. */
export interface Unwritten<T> {
  name: never
  path: never
  output: T
  input: Partial<T> & AnyRecord
  idField: 'id'
  hidden: never
  guarded: never
  readOnly: never
  filled: never
  filters: string
  sortable: string
  aggregated: never
  computed: Record<never, never>
  rollups: never
  files: string
  relationships: AnyRecord
  operations: AnyRecord
  endpoints: Crud
  features: Exclude<Feature, 'total' | 'trusted'>
  storage: 'store' | 'softDelete'
  uniqueKeys: never
}

/** A member of a model. Models are passed around unchecked, which saves TypeScript from working out every member. */
export type Of<M, Key extends keyof Model> = M[Key & keyof M]

export type Has<M, What extends Feature> = What extends Of<M, 'features'> ? true : false
export type IsUnwritten<M> = string extends keyof Of<M, 'relationships'> ? true : false
export type Related<M> = IsUnwritten<M> extends true ? never : keyof Of<M, 'relationships'> & string
export type Relationship<M, Name> = Of<M, 'relationships'>[Name & keyof Of<M, 'relationships'>]

type ByName<All> = { [Path in keyof All as Of<All[Path], 'name'> & string]: All[Path] }
/** TypeScript remembers the result of a conditional type, but would work out a bare `keyof` at each use. */
type Names<All> = All extends unknown ? keyof ByName<All> : never

/** The model that a relationship leads to. */
export type Target<All, R> = R extends { target: infer Name } ? Named<All, Name> : never

/** A search by name needs the type of every resource, so the likely paths are tried first. */
type Named<All, Name, Likely = AtPath<All, Name extends keyof All ? Name : DefaultPath<Name & string>, Name>> =
  [Likely] extends [never] ? Name extends Names<All> ? ByName<All>[Name] : Unwritten<AnyRecord> : Likely

type AtPath<All, Path, Name> = Path extends keyof All
  ? Name extends Path | Of<All[Path], 'name'> ? All[Path] : IsUnwritten<All[Path]> extends true ? All[Path] : never
  : never

export type TargetOf<All, M, Name> = Target<All, Relationship<M, Name>>

export interface ToMany { kind: 'hasMany' | 'belongsToMany' }

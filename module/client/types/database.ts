/** The calls of `db.books`. Trusted code reads stored records whole, and may name any field or relationship. */
import type { AnyRecord, DeletedOption, DeleteOptions, Id, Query, Where as Tree } from '../../api/context.js'
import type { Condition, Filter, Many } from '../../api/filter.js'
import type { Figures } from './aggregate.js'
import type { Below, EmbeddedPath, Head, Scalar } from './embedded.js'
import type { Create, Update } from './input.js'
import type { Has, IsUnwritten, Of, Related, Relationship, TargetOf, ToMany } from './model.js'
import type { Link } from './query.js'
import type { Each, Except, Flat, IdOf, Loosened, Only } from './record.js'
import type { Member, Needs, Stray } from './stray.js'
import type { OutputAt, ValueAt } from './values.js'

/** A model as `db` sees it: nothing is hidden or read-only, and every relationship can be written. */
export interface Trusted<M> {
  name: Of<M, 'name'>
  path: Of<M, 'path'>
  output: Of<M, 'output'>
  input: IsUnwritten<M> extends true ? Of<M, 'input'> : WithRemovable<Of<M, 'input'>, Of<M, 'files'>>
  idField: Of<M, 'idField'>
  hidden: never
  guarded: never
  readOnly: never
  filled: Of<M, 'filled'>
  aggregated: IsUnwritten<M> extends true ? Field<M> : ValueName<M> | PathToNeighbour<M>
  computed: Of<M, 'computed'>
  rollups: Of<M, 'rollups'>
  relationships: IsUnwritten<M> extends true ? AnyRecord : { [Name in Related<M>]: Opened<Relationship<M, Name>> }
  uniqueKeys: Of<M, 'uniqueKeys'>
  storage: Of<M, 'storage'>
  features: Of<M, 'storage'> | 'trusted'
}

/** `db` can remove a file, and only an upload can set one. */
type WithRemovable<Input, Files> = [Files] extends [never] ? Input : Input & { [Name in Files & string]?: null }

type Opened<R> = Omit<R, 'writable' | 'select'> & { writable: { create: 'either', update: 'either' } }

type KeyOfAny<Union> = Union extends unknown ? keyof Union & string : never
type Field<M> = Exclude<KeyOfAny<Of<M, 'output'>>, Related<M>>
/** The fields, the paths into embedded objects, and the rollups. */
type ValueName<M> = Field<M> | (Of<M, 'rollups'> & string)
  | ('store' extends Of<M, 'storage'> ? EmbeddedPath<Of<M, 'output'>, Field<M>> : never)
/** What follows the dot isn't checked, or each call would need the types of all the resources around it. */
type PathToNeighbour<M> = `${Related<M>}.${string}`

type Certain<M> = Of<M, 'idField'> | Of<M, 'filled'>

/** A stored record. It has its hidden fields, real dates, and no computed fields. */
type Row<M, Output = Of<M, 'output'>> = Output extends unknown
  ? Flat<Required<Only<Output, Certain<M>>> & Except<Output, Certain<M> | Related<M>>>
  : never

/** For a misspelled key, TypeScript suggests only one that every member of a union has. So the tree has them too. */
type Where<All, M> = IsUnwritten<M> extends true ? Filter | Tree
  : Conditions<All, M> | (Tree & { [Key in Exclude<ValueName<M> | Related<M>, KeyOfAny<Tree>>]?: never })

type Conditions<All, M> = {
  [Key in ValueName<M> | Related<M> | PathToNeighbour<M> | '$and' | '$or' | '$not']?:
  Key extends '$and' | '$or' ? readonly Where<All, M>[]
    : Key extends '$not' ? Where<All, M>
    : Key extends Related<M> ? Where<All, TargetOf<All, M, Key>> | Many<Id> | null | Link<Id>
    : Key extends ValueName<M> ? Condition<ValueAt<All, M, Key>> | BigIntegers<ValueAt<All, M, Key>>
    : unknown
} extends infer Spelled ? Spelled : never

type BigIntegers<Value> = Value extends bigint
  ? Many<bigint> | { [Operator in '$eq' | '$ne' | '$in' | '$notIn' | '$gt' | '$gte' | '$lt' | '$lte']?: Many<bigint> }
  : never

type SortName<M> = IsUnwritten<M> extends true ? string : ValueName<M> | PathToNeighbour<M>
type Sort<M> = Many<`${'' | '-'}${SortName<M>}`> extends infer Spelled ? Spelled : never

type IncludeTree<All, M> = IsUnwritten<M> extends true ? AnyRecord
  : [Related<M>] extends [never] ? never
    : { [Symbol.iterator]?: never } & { [Name in Related<M>]?: boolean | IncludeOptions<All, M, Name> }

type ForMany<M, Name, Option> = Relationship<M, Name> extends ToMany ? Option : Needs<'a to-many relationship'>

interface IncludeOptions<All, M, Name> {
  where?: ForMany<M, Name, Where<All, TargetOf<All, M, Name>>>
  sort?: ForMany<M, Name, Sort<TargetOf<All, M, Name>>>
  /** The most records for each parent. */
  limit?: ForMany<M, Name, number>
  include?: Includes<All, TargetOf<All, M, Name>>
}

type Includes<All, M> = IsUnwritten<M> extends true ? Many<string> | AnyRecord
  : Many<Related<M> | PathToNeighbour<M>> | IncludeTree<All, M> extends infer Spelled ? Spelled : never

/**
 * `Include` has no constraint, because TypeScript would work that out even for a call that includes nothing.
 * The key is required, or an `undefined` would be dropped from what is inferred.
 */
type Including<All, M, Include> = Includer<All, M, Include> | { include?: never }

interface Includer<All, M, Include> { include: Checked<Include, Includes<All, M>, Unknown<All, M, Each<Include>>> }

type Checked<Include, Allowed, Wrong> = [Wrong] extends [never] ? Include & (Allowed | undefined) : NoSuchName<Wrong>
interface NoSuchName<Name> { readonly '~no such name': Name }

/** As `NoInfer`, which would keep a conditional type from taking a union's members one by one. */
type Inferred<T> = [T][T extends unknown ? 0 : never]

/** The steps of a path that are no relationships, or the keys of an object that mean nothing. */
type Unknown<All, M, Include> = IsUnwritten<M> extends true ? never
  : Include extends `${infer Name extends Related<M>}.${infer Rest}` ? Unknown<All, TargetOf<All, M, Name>, Rest>
  : Include extends string ? Exclude<Include, Related<M>> : Stray<Include, IncludeTree<All, M>>

/** A record with what it includes. A relationship is optional unless each value that `Include` may have names it. */
type Shaped<All, M, Include> = [Include] extends [undefined] ? Row<M>
  : IsUnwritten<M> extends true ? Row<M> & AnyRecord
  : Flat<Row<M> & Loosened<
    { [Name in Possible<Each<Include>> & Related<M>]: Relative<All, M, Name, Include> },
    Uncertain<Include, Related<M>>
  >>

type Possible<Include> = Include extends string ? Head<Include>
  : { [Name in keyof Include]: Include[Name] extends false | undefined ? never : Name }[keyof Include]

type Uncertain<Include, Names> = Include extends unknown ? Exclude<Names, Sure<Include>> : never

type Sure<Include> = Include extends string ? Head<Include>
  : Include extends readonly [infer First, ...infer Rest] ? OnlyChoice<Head<First>> | Sure<Rest>
  : Include extends readonly unknown[] | undefined ? never
  : { [Name in keyof Include]-?: Include[Name] extends true | object ? Name : never }[keyof Include]

type OnlyChoice<Name, Choices = Name> = Name extends unknown ? [Choices] extends [Name] ? Name : never : never

type Relative<All, M, Name extends string, Include> =
  Shaped<All, TargetOf<All, M, Name>, Deeper<Include, Name>> extends infer Target
    ? Relationship<M, Name> extends ToMany ? Target[] : Target | null
    : never
/** What is included in a related record. */
type Deeper<Include, Name extends string> = Include extends string ? Within<[Include], Name>
  : Include extends readonly unknown[] ? Within<Include, Name>
  : Member<Include, Name> extends infer Options
    ? Options extends false | undefined ? never : 'include' extends keyof Options ? Options['include'] : []
    : never

type Within<Paths, Name extends string> = Paths extends readonly [infer First, ...infer Rest]
  ? [Below<First, Name>] extends [never] ? Within<Rest, Name> : [Below<First, Name>, ...Within<Rest, Name>]
  : Paths extends readonly [] ? [] : Below<Each<Paths>, Name>[]

type Deleted<M> = Has<M, 'softDelete'> extends true ? DeletedOption : { deleted?: Needs<'softDelete'> }
type Force<M> = Has<M, 'softDelete'> extends true ? DeleteOptions : { force?: boolean }

interface Lock {
  /** Inside a transaction the record is locked, unless this is `false`. */
  lock?: boolean
}

interface Sorting<M> {
  /** A leading `-` sorts downwards. `ctx.query.sort` fits too. */
  sort?: Sort<M> | Query['sort']
}

interface Selection<All, M> {
  where?: Where<All, M>
  page?: number
  /** The number of records to skip, in place of `page`. */
  offset?: number
  /** With neither this nor `page`, every record is listed. */
  itemsPerPage?: number
}

interface Page<Item> { items: Item[], total: number, hasMore: boolean }

type Key<M> = IdOf<M> | Extract<OutputAt<M, Of<M, 'idField'>>, bigint>

/** An object with the fields of one unique key, and no other. */
type UniqueKey<M, Fields = Of<M, 'uniqueKeys'>> = Fields extends unknown
  ? & { [Name in Each<Fields> & string]: NonNullable<OutputAt<M, Name>> & Scalar }
  & { [Name in Exclude<Field<M>, Each<Fields>>]?: never }
  : never

export type Table<All, M> = Calls<All, M> & (Has<M, 'store'> extends true ? StoreCalls<All, M> : unknown)

interface Calls<All, M> {
  list: <const Include = never>(
    options?: Selection<All, M> & Sorting<M> & Including<All, M, Include> & Deleted<M>,
  ) => Promise<Page<Shaped<All, M, Inferred<Include>>>>
  get: <const Include = never>(
    id: Key<M>,
    options?: Including<All, M, Include> & Lock & Deleted<M>,
  ) => Promise<Shaped<All, M, Inferred<Include>> | null>
  /** The first record that matches. */
  findOne: <const Include = never>(
    where: Where<All, M>,
    options?: Sorting<M> & Including<All, M, Include> & Lock & Deleted<M>,
  ) => Promise<Shaped<All, M, Inferred<Include>> | null>
  count: (where?: Where<All, M>, options?: Deleted<M>) => Promise<number>
  create: (data: Create<All, M>) => Promise<Row<M>>
  /** By id it gives the record, or throws a `NotFoundError`. By a filter it gives a count. */
  update: <Selector extends Key<M> | { where: unknown }>(
    records: Selector extends object ? { where: Where<All, M> } : Selector,
    data: Update<All, M>,
    options?: Deleted<M>,
  ) => Promise<Selector extends object ? { count: number } : Row<M>>
  delete: (records: Key<M> | { where: Where<All, M> }, options?: Force<M>) => Promise<{ count: number }>
}

interface StoreCalls<All, M> {
  /** Counts, sums and the like, for each group of records. */
  aggregate: Figures<All, M, Selection<All, M> & Deleted<M>>
  /** `where` gives a value for each field of a unique key. Updates the record that has them, or creates one. */
  upsert: (
    where: IsUnwritten<M> extends true ? AnyRecord : UniqueKey<M>,
    data: Update<All, M>,
  ) => Promise<Row<M>>
}

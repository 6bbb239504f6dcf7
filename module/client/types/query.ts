/**
 * What a client may ask for.
 * `extends infer Spelled` has an error show the choices themselves, and not an alias with a whole definition in it.
 */
import type { Condition, Filter, Many, Value } from '../../api/filter.js'
import type { Below, EmbeddedPath, Head } from './embedded.js'
import type { Has, IsUnwritten, Of, Related, Relationship, Target, TargetOf, ToMany } from './model.js'
import type { Asked, IdOf, Selected, Shown } from './record.js'
import type { Needs, NoStray } from './stray.js'
import type { ValueAt } from './values.js'

/** `Sent` narrows the paths to those that a relationship's `select` lets through. */
export type Where<All, M, Sent = string> = string extends Of<M, 'filters'> ? Filter
  : 'operators' extends Of<M, 'features'> ? Conditions<All, M, Of<M, 'filters'> & Sent & string>
  : [Of<M, 'filters'>] extends [never] ? Needs<'filters'>
  : { [Path in Of<M, 'filters'> & Sent & string]?: Value<ValueAt<All, M, Path>> }

/** A path through a relationship may be written with dots, or as nested objects. */
type Conditions<All, M, Paths extends string> = {
  [Key in Paths | (Head<Paths> & Related<M>) | '$and' | '$or' | '$not']?:
  Key extends '$and' | '$or' ? readonly Conditions<All, M, Paths>[]
    : Key extends '$not' ? Conditions<All, M, Paths>
    : Key extends Related<M> ? Through<All, TargetOf<All, M, Key>, Below<Paths, Key>, Key & Paths>
    : Condition<ValueAt<All, M, Key>>
} extends infer Spelled ? Spelled : never

/** A relationship that is `Listed` itself may be asked for its id, or for whether there is a record. */
type Through<All, M, Paths extends string, Listed> =
  | ([Paths] extends [never] ? never : Conditions<All, M, Paths>)
  | ([Listed] extends [never] ? never : Many<IdOf<M>> | null | Link<IdOf<M>>)

export interface Link<Id> {
  $eq?: Many<Id> | null
  $in?: Many<Id>
  $exists?: boolean
  $notExists?: boolean
}

type SortKey<M, Sent = string> =
  `${'' | '-'}${Of<M, 'sortable'> & Sent & string}` extends infer Spelled ? Spelled : never

/** Paths through up to three relationships, which is the server's limit unless it is changed. */
type IncludePath<All, M, Select = string, Depth extends 0[] = []> = Depth['length'] extends 3 ? never
  : IsUnwritten<M> extends true ? string
  : {
    [Name in Related<M> & Select]:
      | Name
      | `${Name}.${IncludePath<All, TargetOf<All, M, Name>, Selected<Relationship<M, Name>>, [...Depth, 0]>}`
  }[Related<M> & Select]

/** The options of each relationship that is included, or `true` for none. */
type IncludeTree<All, M, Select = string, Depth extends 0[] = []> = Depth['length'] extends 3 ? never
  : IsUnwritten<M> extends true ? LooseTree
  : [Related<M> & Select] extends [never] ? never
  : NoList & { [Name in Related<M> & Select]?: boolean | IncludeOptions<All, Relationship<M, Name>, [...Depth, 0]> }

/** A misspelled path, or a list with one, would else pass for an object that names nothing. */
interface NoList { [Symbol.iterator]?: never }

type IncludeOptions<All, R, Depth extends 0[], M = Target<All, R>, Sent = Within<Selected<R>>> = {
  where?: R extends ToMany ? Where<All, M, Sent> : Needs<'a to-many relationship'>
  sort?: R extends ToMany ? Many<SortKey<M, Sent>> : Needs<'a to-many relationship'>
  /** The most records for each parent. */
  limit?: R extends ToMany ? number : Needs<'a to-many relationship'>
  fields?: Many<FieldPath<All, M> & Sent>
  include?: Many<IncludePath<All, M, Selected<R>, Depth>> | IncludeTree<All, M, Selected<R>, Depth>
} extends infer Spelled ? Spelled : never

interface LooseTree {
  [name: string]: boolean | undefined | {
    where?: Filter
    sort?: Many<string>
    limit?: number
    fields?: Many<string>
    include?: Many<string> | LooseTree
  }
}

export type Includable<All, M> = IncludePath<All, M> | IncludeTree<All, M> extends infer Spelled ? Spelled : never

/** Fields, and the paths that start at them. */
type Within<Fields> = string extends Fields ? string : Fields | `${Fields & string}.${string}`

type InsideField<M> = Has<M, 'store'> extends true ? EmbeddedPath<Shown<M>, keyof Shown<M>, unknown, true> : never
type FieldName<M> = `${(keyof Shown<M> | keyof Of<M, 'computed'> | InsideField<M>) & string}` extends infer Spelled extends string
  ? Spelled
  : never

/** The record's own fields, and those of the records next to it. */
export type FieldPath<All, M> = FieldName<M> | {
  [Name in Related<M>]: Name | `${Name}.${FieldName<TargetOf<All, M, Name>> & Within<Selected<Relationship<M, Name>>>}`
}[Related<M>] extends infer Spelled ? Spelled : never

export interface Shape<Include, Fields> {
  include?: Many<Include>
  fields?: Many<Fields>
}

/** A shape whose `Include` is inferred. The paths of a generic caller pass without the search for stray keys. */
export type CheckedShape<All, M, Include, Fields> = Shape<Include, Fields> & {
  include?: Many<string> | NoStray<Exclude<Asked<Include>, string>, IncludeTree<All, M>>
}

export type Deleted<M> = Has<M, 'softDelete'> extends true
  ? {
      /** Gives the deleted records in place of the others. */
      deleted?: 'only'
    }
  : unknown

export type Selection<All, M> = Listing<All, M> & Deleted<M>

export interface Listing<All, M> {
  /** A part that is `undefined` is left out. */
  where?: Where<All, M>
  /** A leading `-` sorts downwards. */
  sort?: Many<SortKey<M>>
  search?: 'search' extends Of<M, 'features'> ? string : Needs<'search fields'>
  itemsPerPage?: number
}

export interface Paging<M, Cursor> {
  page?: number
  /** Pages by key instead of by number: `''` for the first page, then each page's `nextCursor`. */
  cursor?: 'cursor' extends Of<M, 'features'> ? Cursor : Needs<'the built-in store'>
}

/** Pages by cursor aren't counted, and a provider needn't count its own. */
export type Page<M, Item, Cursor> = [Cursor] extends [undefined]
  ? 'total' extends Of<M, 'features'>
    ? { items: Item[], total: number, hasMore: boolean }
    : { items: Item[], total?: number, hasMore?: boolean }
  : { items: Item[], hasMore: boolean, nextCursor?: string }

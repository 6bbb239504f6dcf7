/**
 * What a client may ask for.
 * `extends infer Spelled` has an error show the choices themselves, and not an alias with a whole definition in it.
 */
import type { Condition, Filter, Many, Value } from '../../api/filter.js'
import type { IsUnwritten, Of, Related, Relationship, TargetOf } from './model.js'
import type { Below, Head, IdOf, Selected, Whole } from './record.js'

/** Nothing has this type. It makes an error say why an option isn't there. */
export interface Needs<What extends string> { readonly '~needs': What }

export type Where<All, M> = string extends Of<M, 'filters'> ? Filter
  : 'operators' extends Of<M, 'features'> ? Conditions<All, M, Of<M, 'filters'> & string>
  : [Of<M, 'filters'>] extends [never] ? Needs<'filters'>
  : { [Path in Of<M, 'filters'> & string]?: Value<ValueAt<All, M, Path>> }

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

interface Link<Id> {
  $eq?: Many<Id> | null
  $in?: Many<Id>
  $exists?: boolean
  $notExists?: boolean
}

/** Unknown for a provider's own keys. */
type ValueAt<All, M, Path> = Path extends `${infer Name extends Related<M>}.${infer Rest}`
  ? ValueAt<All, TargetOf<All, M, Name>, Rest>
  : Path extends keyof Of<M, 'output'> ? Of<M, 'output'>[Path] : unknown

type SortKey<M> = `${'' | '-'}${Of<M, 'sortable'> & string}` extends infer Spelled ? Spelled : never

/** Paths through up to three relationships, which is the server's limit unless it is changed. */
export type IncludePath<All, M, Select = string, Depth extends 0[] = []> = Depth['length'] extends 3 ? never
  : IsUnwritten<M> extends true ? string
  : {
    [Name in Related<M> & Select]:
      | Name
      | `${Name}.${IncludePath<All, TargetOf<All, M, Name>, Selected<Relationship<M, Name>>, [...Depth, 0]>}`
  }[Related<M> & Select]

type FieldName<M> = `${keyof Whole<M> & string}` extends infer Spelled extends string ? Spelled : never

/** The record's own fields, and those of the records next to it. */
export type FieldPath<All, M> = FieldName<M> | {
  [Name in Related<M>]: Name | `${Name}.${FieldName<TargetOf<All, M, Name>> & Selected<Relationship<M, Name>>}`
}[Related<M>] extends infer Spelled ? Spelled : never

export interface Shape<Include, Fields> {
  include?: Many<Include>
  fields?: Many<Fields>
}

export interface Selection<All, M> {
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

/** What an aggregate takes and gives. */
import type { Many } from '../../api/filter.js'
import type { RequestOptions } from '../request.js'
import type { WatchOptions } from '../watch.js'
import type { Scalar } from './embedded.js'
import type { Has, Of, Related, Relationship, TargetOf, ToMany } from './model.js'
import type { Deleted, Listing } from './query.js'
import type { Flat, Received } from './record.js'
import type { OrNull, Sum, ValueAt } from './values.js'

/** Whether a path leads to one value for each record. */
type IsSingle<All, M, Path> = Path extends `${infer Name extends Related<M>}.${infer Rest}`
  ? Relationship<M, Name> extends ToMany ? false : IsSingle<All, TargetOf<All, M, Name>, Rest>
  : Path extends Related<M> ? false : true

/** The names that an aggregate takes, of the values of type `Kind`. */
type NameOf<All, M, Kind, Path = Of<M, 'aggregated'>> = Path extends string
  ? IsPattern<Path> extends true ? Path
    : [IsSingle<All, M, Path>, ValueAt<All, M, Path>] extends [true, Kind | null | undefined] ? Path : never
  : never

/** Whether a name stands for many, as `author.${string}` does in `db`. Their types aren't known. */
type IsPattern<Path extends string> = Record<never, never> extends Record<Path, 0> ? true : false

/** Text may hold a day or a time, which its type doesn't show. The members of an enum don't. */
type Dated<All, M, Path = NameOf<All, M, Date | string>> = Path extends string
  ? IsPattern<Path> extends true ? Path : [Extract<Date | string, ValueAt<All, M, Path>>] extends [never] ? never : Path
  : never

type Period = 'year' | 'month' | 'day'
type GroupName<All, M> = NameOf<All, M, Scalar> | `${Dated<All, M>}:${Period}` extends infer Spelled extends string
  ? Spelled
  : never
type NumberName<All, M> = NameOf<All, M, number | bigint>
type OrderedName<All, M> = NameOf<All, M, Exclude<Scalar, boolean>>

export type Aggregate<All, M> = Figures<All, M, Omit<Listing<All, M>, 'sort'> & Deleted<M> & RequestOptions>

/** `Options` select the records. */
export type Figures<All, M, Options> = <
  GroupBy extends GroupName<All, M> = never,
  Sums extends NumberName<All, M> = never,
  Averages extends NumberName<All, M> = never,
  Minima extends OrderedName<All, M> = never,
  Maxima extends OrderedName<All, M> = never,
>(
  query?: Options & Terms<GroupBy, Sums, Averages, Minima, Maxima>,
) => Promise<Groups<All, M, GroupBy, Sums, Averages, Minima, Maxima>>

export type WatchAggregate<All, M> = <
  GroupBy extends GroupName<All, M> = never,
  Sums extends NumberName<All, M> = never,
  Averages extends NumberName<All, M> = never,
  Minima extends OrderedName<All, M> = never,
  Maxima extends OrderedName<All, M> = never,
>(
  query: Omit<Listing<All, M>, 'sort'> & Deleted<M> & Terms<GroupBy, Sums, Averages, Minima, Maxima>,
  listener: (groups: Groups<All, M, GroupBy, Sums, Averages, Minima, Maxima>) => void,
  options?: WatchOptions,
) => () => void

interface Terms<
  GroupBy extends string,
  Sums extends string,
  Averages extends string,
  Minima extends string,
  Maxima extends string,
> {
  /** A time or a day may be grouped by its `:year`, `:month` or `:day`, in UTC. */
  groupBy?: Many<GroupBy>
  sum?: Many<Sums>
  avg?: Many<Averages>
  min?: Many<Minima>
  max?: Many<Maxima>
  /** `count`, a name in `groupBy`, or a figure that is asked for, as in `sum.price`. A leading `-` sorts downwards. */
  sort?: NoInfer<Many<`${'' | '-'}${'count' | GroupBy | `sum.${Sums}` | `avg.${Averages}` | `min.${Minima}` | `max.${Maxima}`}`>>
  page?: number
}

interface Groups<All, M, GroupBy, Sums, Averages, Minima, Maxima> {
  items: Group<All, M, NoInfer<GroupBy>, NoInfer<Sums>, NoInfer<Averages>, NoInfer<Minima>, NoInfer<Maxima>>[]
  total: number
  hasMore: boolean
}

type Group<All, M, GroupBy, Sums, Averages, Minima, Maxima> = Flat<
  & { group: Values<All, M, GroupBy>, count: number }
  & IfAsked<Sums, { sum: { [Name in Sums & string]: AsRead<M, Sum<ValueAt<All, M, Name>>> } }>
  & IfAsked<Averages, { avg: { [Name in Averages & string]: number | null } }>
  & IfAsked<Minima, { min: Values<All, M, Minima> }>
  & IfAsked<Maxima, { max: Values<All, M, Maxima> }>
>

type AsRead<M, Value> = Has<M, 'trusted'> extends true ? Value : Received<Value>

type IfAsked<Names, Part> = [Names] extends [never] ? unknown : Part

type Values<All, M, Names> = {
  [Name in Names & string]: Name extends `${string}:${Period}` ? string | null : AsRead<M, OrNull<ValueAt<All, M, Name>>>
} & {}

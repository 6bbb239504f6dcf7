type Many<V> = V | readonly V[]
type Item<V> = V extends readonly (infer I)[] ? I : V
type Comparable<V> = V extends Date ? Date | string : V

export interface Operators<V = unknown> {
  $eq?: Many<Comparable<V>> | null
  $ne?: Many<Comparable<V>> | null
  $in?: Many<Comparable<V>>
  $notIn?: Many<Comparable<V>>
  $gt?: Comparable<V>
  $gte?: Comparable<V>
  $lt?: Comparable<V>
  $lte?: Comparable<V>
  $between?: readonly [Comparable<V>, Comparable<V>]
  $notBetween?: readonly [Comparable<V>, Comparable<V>]
  $includes?: Many<string>
  $notIncludes?: Many<string>
  $startsWith?: Many<string>
  $notStartsWith?: Many<string>
  $endsWith?: Many<string>
  $notEndsWith?: Many<string>
  $empty?: boolean
  $notEmpty?: boolean
  $exists?: boolean
  $notExists?: boolean
  $isTruly?: boolean
  $isFalsy?: boolean
  $match?: readonly Item<V>[]
  $notMatch?: readonly Item<V>[]
  $anyOf?: Many<Item<V>>
  $noneOf?: Many<Item<V>>
  $arrayEmpty?: boolean
  $arrayNotEmpty?: boolean
  $dateOn?: string | Date
  $dateNotOn?: string | Date
  $dateBefore?: string | Date
  $dateNotBefore?: string | Date
  $dateAfter?: string | Date
  $dateNotAfter?: string | Date
  $dateBetween?: readonly [string | Date, string | Date]
}

/** A value to equal, several to be among, or operators. */
export type Condition<V> = Many<Comparable<V>> | null | Operators<V>

/** A filter as code writes it: `{ year: { $gt: 2000 } }`. A key may also be a relationship, or a path through one. */
export interface Filter {
  $and?: readonly Filter[]
  $or?: readonly Filter[]
  $not?: Filter
  [field: string]: unknown
}

export type Many<V> = V | readonly V[]
type Time = string | Date
/** As it is sent. */
type BigInteger = string | number

interface Equality<V> {
  $eq?: Many<V | null>
  $ne?: Many<V | null>
  $in?: Many<V | null>
  $notIn?: Many<V | null>
  $empty?: boolean
  $notEmpty?: boolean
  $exists?: boolean
  $notExists?: boolean
}

interface OrderOperators<V> extends Equality<V> {
  $gt?: V
  $gte?: V
  $lt?: V
  $lte?: V
  $between?: readonly [V, V]
  $notBetween?: readonly [V, V]
}

interface TimeOperators<V> extends OrderOperators<V> {
  $dateOn?: Time
  $dateNotOn?: Time
  $dateBefore?: Time
  $dateNotBefore?: Time
  $dateAfter?: Time
  $dateNotAfter?: Time
  $dateBetween?: readonly [Time, Time]
}

/** Text may hold a day or a time, which its type doesn't show. */
interface TextOperators<V> extends TimeOperators<V> {
  $includes?: Many<string>
  $notIncludes?: Many<string>
  $startsWith?: Many<string>
  $notStartsWith?: Many<string>
  $endsWith?: Many<string>
  $notEndsWith?: Many<string>
}

interface BooleanOperators extends Equality<boolean> {
  $isTruly?: boolean
  $isFalsy?: boolean
}

interface ListOperators<Item> extends Equality<Item> {
  $match?: readonly Item[]
  $notMatch?: readonly Item[]
  $anyOf?: Many<Item>
  $noneOf?: Many<Item>
  $arrayEmpty?: boolean
  $arrayNotEmpty?: boolean
}

type Scalar = string | number | boolean

type OperatorsFor<V> = [V] extends [string] ? TextOperators<V>
  : [V] extends [number] ? OrderOperators<V>
    : [V] extends [bigint] ? OrderOperators<BigInteger>
    : [V] extends [boolean] ? BooleanOperators
    : [V] extends [Date] ? TimeOperators<Time>
    : [V] extends [readonly (infer Item)[]] ? ListOperators<Operand<Item>>
    : Equality<Operand<V>>

type Operand<V> = unknown extends V ? Scalar | Date
  : V extends Date ? Time
  : V extends bigint ? BigInteger
  : V extends readonly (infer I)[] ? I : V

/** A value that a field of type `V` may equal. */
export type Value<V> = Operand<Exclude<V, undefined | null>>

/** A value to equal, several to be among, or operators. */
export type Condition<V> = Many<Value<V>> | null | (unknown extends V
  ? TextOperators<Scalar | Date> | BooleanOperators | ListOperators<Scalar>
  : OperatorsFor<NonNullable<V>>)

/** A filter as code writes it: `{ year: { $gt: 2000 } }`. A key may also be a relationship, or a path through one. */
export interface Filter {
  $and?: readonly Filter[]
  $or?: readonly Filter[]
  $not?: Filter
  [field: string]: unknown
}

/** The type of the values that a JSON Schema describes, read from the schema's own type. No library is imported. */

type Side = 'input' | 'output'

/** `@sinclair/typebox` and Zod carry the type. `typebox` types each keyword, as a schema written in place does. */
export type Described<S, For extends Side> =
  S extends { '~standard': { types?: infer Types } } ? NonNullable<Types>[For & keyof NonNullable<Types>]
    : S extends { static: unknown, params: unknown[] } ? (S & { params: [] })['static']
    : Value<S, S, For>

/** Only the top level has its defaults filled in, so `For` is unset below it. */
type Value<S, Root, For = never> =
  S extends false ? never
    : S extends { '~unsafe': infer Type } ? Type
    : S extends { $ref: infer To } ? Referred<To, S extends { $defs: object } ? S : Root, For> & Beside<S, Root, For>
    : S extends { const: infer Constant } ? Constant
    : S extends { enum: readonly (infer Member)[] } ? Member
    : Typed<S, Root, For> & OneOf<S, Root, For> & AllOf<PartsOf<S>, Root, For>

/** What a schema adds to the one that it refers to. */
type Beside<S, Root, For> = S extends { properties: object } ? ObjectOf<S, Root, For> : unknown

type Referred<To, Root, For> =
  To extends '#' ? Value<Root, Root, For>
    : Value<Definition<To, Root>, Root, For>

type Definition<To, Root> =
  Root extends { $defs: infer Definitions } | { definitions: infer Definitions }
    ? (To extends `#/${'$defs' | 'definitions'}/${infer Name}` ? Name : To) extends infer Name extends keyof Definitions
        ? Definitions[Name]
        : unknown
    : unknown

type OneOf<S, Root, For> =
  S extends { anyOf: readonly (infer Option)[] } | { oneOf: readonly (infer Option)[] }
    ? Value<Option, Root, For>
    : unknown

type PartsOf<S> = S extends { allOf: infer Parts } ? Parts : []

type AllOf<Parts, Root, For> =
  Parts extends readonly [infer First, ...infer Rest] ? Value<First, Root, For> & AllOf<Rest, Root, For> : unknown

type Typed<S, Root, For> =
  S extends { type: infer Type } ? OfType<Type extends readonly (infer Name)[] ? Name : Type, S, Root, For>
    : S extends { properties: object } ? ObjectOf<S, Root, For>
    : unknown

type OfType<Name, S, Root, For> =
  Name extends 'string' ? string
    : Name extends 'number' | 'integer' ? number
    : Name extends 'boolean' ? boolean
    : Name extends 'null' ? null
    : Name extends 'array' ? ArrayOf<S, Root>
    : Name extends 'object' ? ObjectOf<S, Root, For>
    : unknown

type ArrayOf<S, Root> =
  S extends { prefixItems: infer Items extends readonly unknown[] }
    ? S extends { items: infer Rest extends object }
      ? [...TupleOf<Items, Root>, ...Value<Rest, Root>[]]
      : TupleOf<Items, Root>
    : S extends { items: infer Items } ? Items extends readonly unknown[] ? TupleOf<Items, Root> : Value<Items, Root>[]
    : unknown[]

type TupleOf<Items extends readonly unknown[], Root> = { -readonly [Index in keyof Items]: Value<Items[Index], Root> }

type ObjectOf<S, Root, For> =
  S extends { properties: infer Properties }
    ? Members<Properties, Present<S, Defaulted<Properties, Root>, For>, Root> & OtherKeys<S>
    : S extends { patternProperties: infer Patterns } ? Record<string, Value<Patterns[keyof Patterns], Root>>
    : S extends { additionalProperties: infer Rest extends object } ? Record<string, Value<Rest, Root>>
    : Record<string, unknown>

type OtherKeys<S> =
  S extends { additionalProperties: true | object } | { unevaluatedProperties: true | object } ? Record<string, unknown>
    : S extends { patternProperties: object } ? Record<string, unknown>
    : unknown

type Present<S, Filled, For> =
  | Exclude<RequiredBy<S>, 'input' extends For ? Filled : never>
  | ('output' extends For ? Filled : never)

type RequiredBy<S> = S extends { required: readonly (infer Key)[] } ? Key : never

type Defaulted<Properties, Root> = {
  [Key in keyof Properties]: WithTarget<Properties[Key], Root> extends { default: unknown } ? Key : never
}[keyof Properties]

type WithTarget<S, Root> = S extends { $ref: infer To } ? S & Definition<To, Root> : S

type Members<Properties, Required, Root> = Flat<
  & { -readonly [Key in keyof Properties as Extract<Key, Required>]: Value<Properties[Key], Root> }
  & { -readonly [Key in keyof Properties as Exclude<Key, Required>]?: Value<Properties[Key], Root> }
>

type Flat<T> = { [Key in keyof T]: T[Key] } & {}

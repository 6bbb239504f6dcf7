/** What a client may write. */
import type { Id } from '../../api/context.js'
import type { Has, Of, Option, Related, Relationship, Target, ToMany } from './model.js'
import type { Each, Except, Flat, Loosened, Only } from './record.js'
import type { OutputAt } from './values.js'

/** A date may be given as the text that it is sent as, so a record that was read can be written back. */
export type Sendable<T> = unknown extends T ? T
  : T extends Date ? Date | string
  : T extends bigint ? string | number
  : T extends string | number | boolean | null | undefined ? T : { [Key in keyof T]: Sendable<T[Key]> }

/** `db` also takes a big integer as it is. */
type Storable<T> = unknown extends T ? T
  : T extends Date ? Date | string
  : T extends bigint ? bigint | string | number
  : T extends string | number | boolean | null | undefined ? T : { [Key in keyof T]: Storable<T[Key]> }

type Writable<M, Fields = Except<Of<M, 'input'>, Of<M, 'readOnly'> | Related<M>>> =
  Has<M, 'trusted'> extends true ? Storable<Fields> : Sendable<Fields>
type Mode<R, On extends string> = Exclude<Option<Option<R, 'writable', unknown>, On>, false>
type Open<M, On extends string> = {
  [Name in Related<M>]: [Mode<Relationship<M, Name>, On>] extends [never] ? never : Name
}[Related<M>]

type OwnKey<R> = R extends { kind: 'belongsTo', foreignKey: infer Key } ? Key : never
type LinkedKey<M> = OwnKey<Relationship<M, Open<M, 'create'>>>
type ChildKey<R> = R extends { kind: 'hasOne' | 'hasMany', foreignKey: infer Key } ? Key : never
type RequiredKey<T> = { [Key in keyof T]-?: undefined extends T[Key] ? never : Key }[keyof T]

/** `Supplied` is the key that a nested record gets from its parent. */
export type Create<All, M, Supplied = never> =
  & Flat<Loosened<Except<Writable<M>, Supplied>, Of<M, 'filled'> | LinkedKey<M>> & Links<All, M, 'create'>>
  & KeysOrLinks<M, Exclude<RequiredKey<Writable<M>>, Supplied>> extends infer Spelled ? Spelled : never

/** With `Plain`, each field has only its own type, so that a form can read back what it holds. */
export type Update<All, M, Plain = false, Supplied = never> = Flat<
  & (Plain extends true ? Partial<Except<Writable<M>, Supplied>> : Changes<All, M, Except<Writable<M>, Supplied>>)
  & Links<All, M, 'update', Plain>
>

type Changes<All, M, T> = { [Key in keyof T]?: T[Key] | Increment<All, M, Key> | Clearing<M, Key> }

/** The store clears an optional field that is sent as null. */
type Clearing<M, Key> = Key extends Of<M, 'idField'> ? never
  : [Has<M, 'store'>, undefined] extends [true, OutputAt<M, Key>] ? null : never

type Increment<All, M, Key, Value = NonNullable<OutputAt<M, Key>>> = [Value] extends [number | bigint]
  ? Key extends Of<M, 'idField' | 'hidden'> | OwnKey<Relationship<M, Related<M>>> | HeldKey<All, M, Key> ? never
    : { $inc: Value extends bigint ? Has<M, 'trusted'> extends true ? Storable<bigint> : number | string : number }
  : never

/**
 * `Key`, if another resource's relationship has it as a foreign key in this one.
 * That takes the type of every resource, which a resource's own functions can't wait for, so `db` goes without.
 */
type HeldKey<All, M, Key> = Has<M, 'trusted'> extends true ? never
  : [Extract<`${Of<M, 'name' | 'path'> & string}.${Key & string}`, HeldKeys<All>>] extends [never] ? never : Key

type HeldKeys<All> = All extends unknown ? KeysOf<Relationships<All[keyof All]>> : never
type Relationships<M> = M extends unknown ? Relationship<M, Related<M>> : never
type KeysOf<R> = R extends { through: infer Junction extends string }
  ? `${Junction}.${(Option<R, 'foreignKey'> | Option<R, 'targetKey'>) & string}`
  : `${Option<R, 'target'> & string}.${ChildKey<R> & string}`

/** RFC 7396: embedded objects are merged, and null removes a key. */
export type MergePatch<All, M> = Flat<Merged<All, M, Patch<Writable<M>>> & Links<All, M, 'update'>>

type Merged<All, M, T> = { [Key in keyof T]: T[Key] | Increment<All, M, Key> }
type Patch<T> = { [Key in keyof T]?: PatchValue<T[Key]> | (undefined extends T[Key] ? null : never) }
type PatchValue<T> = T extends readonly unknown[] | Date ? T : T extends object ? Patch<T> : T

/** Each required foreign key must be sent, either itself or as its relationship. */
type KeysOrLinks<M, Keys> = {
  [Name in Open<M, 'create'>]: (either: KeyOrLink<OwnKey<Relationship<M, Name>> & Keys, Name>) => void
}[Open<M, 'create'>] extends (either: infer Each) => void ? Each : unknown

type KeyOrLink<Key, Name extends string> = [Key] extends [never]
  ? unknown
  : Record<Key & string, Id | null> | Record<Name, Id | object>

type Links<All, M, On extends string, Plain = false> = {
  [Name in Open<M, On>]?: Relationship<M, Name> extends ToMany
    ? readonly Member<All, Relationship<M, Name>, On, Plain>[]
    : Member<All, Relationship<M, Name>, On, Plain> | null
}

type Member<All, R, On extends string, Plain, How = Mode<R, On>> =
  | (How extends 'reference' | 'either' ? Id : never)
  | (How extends 'nested' | 'either' ? Nested<All, Target<All, R>, ChildKey<R>, On, Plain> : never)
  | (How extends 'either' ? R extends { connectBy: infer Keys } ? Match<Target<All, R>, Each<Keys>, ChildKey<R>> : never : never)

/** The key of `connectBy` alone links a record that exists. The server sets the rest of the key. */
type Match<M, Keys, Supplied> = Required<Only<Except<Writable<M>, Supplied>, Keys>>

/** On update, a nested record with an id is one to change. */
type Nested<All, M, Supplied, On, Plain> =
  | Create<All, M, Supplied>
  | (On extends 'update' ? Update<All, M, Plain, Supplied> & { [Key in Of<M, 'idField'> & string]: Id } : never)

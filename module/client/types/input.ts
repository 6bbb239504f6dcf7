/** What a client may write. */
import type { Id } from '../../api/context.js'
import type { Of, Option, Related, Relationship, Target, ToMany } from './model.js'
import type { Except, Flat, Only } from './record.js'

/** A date may be given as the text that it is sent as, so a record that was read can be written back. */
export type Sendable<T> = unknown extends T ? T
  : T extends Date ? Date | string
  : T extends bigint ? string | number
  : T extends string | number | boolean | null | undefined ? T : { [Key in keyof T]: Sendable<T[Key]> }

type Writable<M> = Sendable<Except<Of<M, 'input'>, Of<M, 'readOnly'> | Related<M>>>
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

export type Update<All, M, Supplied = never> = Flat<Partial<Except<Writable<M>, Supplied>> & Links<All, M, 'update'>>

/** RFC 7396: embedded objects are merged, and null removes a key. */
export type MergePatch<All, M> = Flat<Patch<Writable<M>> & Links<All, M, 'update'>>

type Patch<T> = { [Key in keyof T]?: PatchValue<T[Key]> | (undefined extends T[Key] ? null : never) }
type PatchValue<T> = T extends readonly unknown[] | Date ? T : T extends object ? Patch<T> : T

type Loosened<T, Keys> = Except<T, Keys> & Partial<Only<T, Keys>>

/** Each required foreign key must be sent, either itself or as its relationship. */
type KeysOrLinks<M, Keys> = {
  [Name in Open<M, 'create'>]: (either: KeyOrLink<OwnKey<Relationship<M, Name>> & Keys, Name>) => void
}[Open<M, 'create'>] extends (either: infer Each) => void ? Each : unknown

type KeyOrLink<Key, Name extends string> = [Key] extends [never]
  ? unknown
  : Record<Key & string, Id | null> | Record<Name, Id | object>

type Links<All, M, On extends string> = {
  [Name in Open<M, On>]?: Relationship<M, Name> extends ToMany
    ? readonly Member<All, Relationship<M, Name>, On>[]
    : Member<All, Relationship<M, Name>, On> | null
}

type Member<All, R, On extends string, How = Mode<R, On>> =
  | (How extends 'reference' | 'either' ? Id : never)
  | (How extends 'nested' | 'either' ? Nested<All, Target<All, R>, ChildKey<R>, On> : never)

/** On update, a nested record with an id is one to change. */
type Nested<All, M, Supplied, On> =
  | Create<All, M, Supplied>
  | (On extends 'update' ? Update<All, M, Supplied> & { [Key in Of<M, 'idField'> & string]: Id } : never)

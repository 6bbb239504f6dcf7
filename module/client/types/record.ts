/** The records that a client gets. */
import type { AnyRecord } from '../../api/context.js'
import type { Below, Head, Narrowed } from './embedded.js'
import type { IsUnwritten, Of, Related, Relationship, Target, ToMany } from './model.js'
import type { Member } from './stray.js'
import type { ComputedValue, UncertainComputed } from './values.js'

/** A value as it is after JSON. */
export type Received<T> = unknown extends T ? T
  : T extends bigint ? string
  : T extends { toJSON: () => infer Json } ? Json
  : T extends string | number | boolean | null | undefined ? T : { [Key in keyof T]: Received<T[Key]> }

/** One object type, which an editor shows as its fields. */
export type Flat<T> = { [Key in keyof T]: T[Key] } & {}
export type Except<T, Keys> = { [Key in keyof T as Key extends Keys ? never : Key]: T[Key] }
export type Only<T, Keys> = { [Key in keyof T as Key extends Keys ? Key : never]: T[Key] }
export type Loosened<T, Keys> = Except<T, Keys> & Partial<Only<T, Keys>>

export type Shown<M> = Received<Except<Of<M, 'output'>, Of<M, 'hidden'> | Related<M>>>
type Certain<M> = Exclude<Of<M, 'idField'> | Of<M, 'filled'>, Of<M, 'guarded'>>

/** A schema may leave the id optional, for the sake of new records. One that is sent has it. */
export type Whole<All, M> = Flat<
  & Required<Only<Shown<M>, Certain<M>>>
  & Except<Shown<M>, Certain<M> | Of<M, 'guarded'>>
  & Partial<Only<Shown<M>, Of<M, 'guarded'>>>
  & ([keyof Of<M, 'computed'>] extends [never]
    ? unknown
    : Loosened<ComputedFields<All, M>, Of<M, 'guarded'> | UncertainComputed<All, M>>)
>

type ComputedFields<All, M, Fields = Of<M, 'computed'>> = {
  -readonly [Name in keyof Fields]: Received<ComputedValue<All, M, Fields[Name]>>
}

export type IdOf<M> = Of<M, 'output'> extends { [Key in Of<M, 'idField'> & string]?: infer Id }
  // A number also comes as text, from a page's URL.
  ? [Id] extends [string | undefined] ? string : string | number
  : string | number

export type Selected<R> = R extends { select: readonly (infer Field)[] } ? Field : string

/** Each of a list, or the one that stands for it. */
export type Each<T> = T extends readonly (infer Item)[] ? Item : Exclude<T, undefined>

/**
 * A record with what it includes, narrowed to `Fields` if there are any, and to a relationship's `select`.
 * `Include` is a union of paths, or an object of options by relationship.
 */
export type Shaped<All, M, Include, Fields, Select = string> = [Include | Fields, string] extends [never, Select]
  ? Whole<All, M>
  : IsUnwritten<M> extends true
    ? Whole<All, M> & AnyRecord
    : Flat<Own<Only<Whole<All, M>, Select>, Fields> & Relatives<All, M, Asked<Include>, Fields>>

type Own<T, Fields> = [Fields] extends [never] ? T : Narrowed<T, Fields>

/** Beside paths, an object that may be empty is the constraint of `Include`, as in `Parameters`. It adds nothing. */
export type Asked<Include> = [Extract<Include, string>] extends [never] ? Include : NonEmpty<Include>
type NonEmpty<T> = T extends string ? T : Record<never, never> extends T ? never : T

type Relatives<All, M, Include, Fields, Paths = Extract<Include, string> | Fields, Tree = Exclude<Include, string>> =
  & { [Name in (Head<Paths> | Surely<Tree>) & Related<M>]: Relative<All, M, Name, Include, Fields> }
  & { [Name in Exclude<Maybe<Tree>, Surely<Tree>> & Related<M>]?: Relative<All, M, Name, Include, Fields> }

/** A relationship that is included by a `boolean` may be missing. */
type Maybe<Tree> = Tree extends unknown
  ? { [Name in keyof Tree]-?: Tree[Name] extends false | undefined ? never : Name }[keyof Tree]
  : never
type Surely<Tree, Name = Maybe<Tree>> = Name extends string
  ? [Tree] extends [Record<Name, true | object>] ? Name : never
  : never

type Relative<All, M, Name extends string, Include, Fields> = Included<
  All,
  Relationship<M, Name>,
  Below<Include, Name> | OptionOf<Include, Name, 'include'>,
  Below<Fields, Name> | OptionOf<Include, Name, 'fields'>
>

type OptionOf<Include, Name, Key> = Each<Member<Member<Exclude<Include, string>, Name>, Key>>

/** Even with a required key, a to-one is null for a caller whose scope doesn't hold it. */
type Included<All, R, Include, Fields> = R extends ToMany
  ? Shaped<All, Target<All, R>, Include, Fields, Selected<R>>[]
  : Shaped<All, Target<All, R>, Include, Fields, Selected<R>> | null

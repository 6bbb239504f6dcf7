/** The records that a client gets. */
import type { AnyRecord } from '../../api/context.js'
import type { IsUnwritten, Of, Related, Relationship, Target, ToMany } from './model.js'

/** A value as it is after JSON. */
export type Received<T> = unknown extends T ? T
  : T extends bigint ? string
  : T extends { toJSON: () => infer Json } ? Json
  : T extends string | number | boolean | null | undefined ? T : { [Key in keyof T]: Received<T[Key]> }

/** One object type, which an editor shows as its fields. */
export type Flat<T> = { [Key in keyof T]: T[Key] } & {}
export type Except<T, Keys> = { [Key in keyof T as Key extends Keys ? never : Key]: T[Key] }
export type Only<T, Keys> = { [Key in keyof T as Key extends Keys ? Key : never]: T[Key] }

type Shown<M> = Received<Except<Of<M, 'output'>, Of<M, 'hidden'> | Related<M>>>
type Certain<M> = Exclude<Of<M, 'idField'> | Of<M, 'filled'>, Of<M, 'guarded'>>

/** A schema may leave the id optional, for the sake of new records. One that is sent has it. */
export type Whole<M> = Flat<
  & Required<Only<Shown<M>, Certain<M>>>
  & Except<Shown<M>, Certain<M> | Of<M, 'guarded'>>
  & Partial<Only<Shown<M>, Of<M, 'guarded'>>>
>

export type IdOf<M> = Of<M, 'output'> extends { [Key in Of<M, 'idField'> & string]?: infer Id }
  // A number also comes as text, from a page's URL.
  ? [Id] extends [string | undefined] ? string : string | number
  : string | number

export type Head<Path> = Path extends `${infer First}.${string}` ? First : Path
export type Below<Path, Name extends string> = Path extends `${Name}.${infer Rest}` ? Rest : never
export type Selected<R> = R extends { select: readonly (infer Field)[] } ? Field : string

/** A record with its `Include` paths, narrowed to `Fields` if there are any, and to a relationship's `select`. */
export type Shaped<All, M, Include, Fields, Select = string> = [Include | Fields, string] extends [never, Select]
  ? Whole<M>
  : IsUnwritten<M> extends true
    ? Whole<M> & AnyRecord
    : Flat<Only<Whole<M>, ([Fields] extends [never] ? string : Fields) & Select> & {
      [Name in Head<Include | Fields> & Related<M>]:
      Included<All, Relationship<M, Name>, Below<Include, Name>, Below<Fields, Name>>
    }>

/** Even with a required key, a to-one is null for a caller whose scope doesn't hold it. */
type Included<All, R, Include, Fields> = R extends ToMany
  ? Shaped<All, Target<All, R>, Include, Fields, Selected<R>>[]
  : Shaped<All, Target<All, R>, Include, Fields, Selected<R>> | null

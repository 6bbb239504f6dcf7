/** The types of a query that may be reactive. */
import type { MaybeRefOrGetter, Ref } from 'vue'
import type { Of } from '../../client/types/model.js'
import type { FieldPath, IncludePath, Needs, Paging, Selection, Shape } from '../../client/types/query.js'
import type { Shaped } from '../../client/types/record.js'

export type Offering<All, Endpoint> = {
  [Path in keyof All]: Endpoint extends Of<All[Path], 'endpoints'> ? Path : never
}[keyof All]

export type ItemQuery<All, M> = Shape<IncludePath<All, M>, FieldPath<All, M>>
export type PageQuery<All, M> = ItemQuery<All, M> & Selection<All, M> & Paging<M, string>

/**
 * TypeScript infers `Written` from the first branch, which keeps the literals that a getter returns, and checks
 * against the second. It lets a getter return any extra key, so those are looked for here.
 */
export type Reactive<Written, Allowed> = [Written] extends [never]
  ? MaybeRefOrGetter<Written>
  : MaybeRefOrGetter<{ [Key in keyof Allowed]: MaybeRefOrGetter<Allowed[Key]> }> & NoStray<Stray<Written, Allowed>>

type NoStray<Key> = [Key] extends [never] ? unknown : Needs<`no key named ${Key & string}`>

type Stray<Written, Allowed, Depth extends 0[] = []> = unknown extends Written | Allowed ? never
  : Depth['length'] extends 6 ? never : StrayIn<Current<Written>, Allowed, [...Depth, 0]>

type StrayIn<Written, Allowed, Depth extends 0[]> = Written extends Date | string | number ? never
  : Written extends readonly (infer Item)[] ? Stray<Item, Member<Allowed, number>, Depth>
  : Written extends object
    ? {
        [Key in keyof Written]-?: [Member<Allowed, Key>] extends [never]
          ? Key
          : Stray<Written[Key], Member<Allowed, Key>, Depth>
      }[keyof Written]
    : never

type Member<T, Key> = T extends unknown ? Key extends keyof T ? T[Key] : never : never
type Current<T> = T extends Readonly<Ref<infer Value>> ? Value : T extends () => infer Value ? Value : T
type Names<T> = T extends readonly (infer Name)[] ? Name : T & string

type Part<Written, Key> = Current<Member<Current<Written>, Key>>

export type CursorIn<Written> = Part<Written, 'cursor'>
export type Item<All, M, Written> = Shaped<All, M, Names<Part<Written, 'include'>>, Names<Part<Written, 'fields'>>>

/** The types of a query that may be reactive. */
import type { MaybeRefOrGetter, Ref } from 'vue'
import type { Of } from '../../client/types/model.js'
import type { FieldPath, Includable, Paging, Selection, Shape } from '../../client/types/query.js'
import type { Each, Shaped } from '../../client/types/record.js'
import type { Member, NoStray } from '../../client/types/stray.js'

export type Offering<All, Endpoint> = {
  [Path in keyof All]: Endpoint extends Of<All[Path], 'endpoints'> ? Path : never
}[keyof All]

export type ItemQuery<All, M> = Shape<Includable<All, M>, FieldPath<All, M>>
export type PageQuery<All, M> = ItemQuery<All, M> & Selection<All, M> & Paging<M, string>

/**
 * TypeScript infers `Written` from the first branch, which keeps the literals that a getter returns, and checks
 * against the second. It lets a getter return any extra key, so those are looked for too.
 */
export type Reactive<Written, Allowed> = [Written] extends [never]
  ? MaybeRefOrGetter<Written>
  : & MaybeRefOrGetter<{ [Key in keyof Allowed]: MaybeRefOrGetter<Allowed[Key]> }>
    & (unknown extends Written ? unknown : NoStray<Parts<Current<Written>>, Allowed>)

type Current<T> = T extends Readonly<Ref<infer Value>> ? Value : T extends () => infer Value ? Value : T
type Parts<Query> = { [Key in keyof Query]: Current<Query[Key]> }
type Part<Written, Key> = Current<Member<Current<Written>, Key>>

export type CursorIn<Written> = Part<Written, 'cursor'>
export type Item<All, M, Written> = Shaped<All, M, Each<Part<Written, 'include'>>, Each<Part<Written, 'fields'>> & string>

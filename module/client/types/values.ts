/** The type that a field or a path has on the server, before JSON. */
import type { InferOutput, Schema } from '../../api/schema.js'
import type { EmbeddedValue, Head } from './embedded.js'
import type { Has, Of, Related, TargetOf } from './model.js'

/** Unknown for a provider's own keys. */
export type ValueAt<All, M, Path> = Path extends `${infer Name extends Related<M>}.${infer Rest}`
  ? ValueAt<All, TargetOf<All, M, Name>, Rest>
  : Path extends keyof Of<M, 'computed'> ? ComputedValue<All, M, Of<M, 'computed'>[Path]>
  : Path extends KeyOfAny<Of<M, 'output'>> ? OutputAt<M, Path>
  : Has<M, 'store'> extends true ? OrUnknown<EmbeddedValue<Of<M, 'output'>, Path>> : unknown

/** A field's type in each of a union's options that has the field. */
export type OutputAt<M, Key, Output = Of<M, 'output'>> = Output extends unknown ? Output[Key & keyof Output] : never

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never
type OrUnknown<T> = [T] extends [never] ? unknown : T

export type Sum<Value> = [Value] extends [bigint | null | undefined] ? bigint : number
export type OrNull<Value> = Exclude<Value, undefined> | null

export type ComputedValue<All, M, C> = C extends { schema: infer S extends Schema } ? InferOutput<S>
  : C extends { count: string } ? number
  : C extends { exists: string } ? boolean
  : C extends { avg: string } ? number | null
  : C extends { sum: infer Path } ? Sum<ValueAt<All, M, Path>>
  : C extends { min: infer Path } | { max: infer Path } ? OrNull<ValueAt<All, M, Path>> : unknown

/** The computed fields that a record may lack: the caller can't list their target, or their getter gave nothing. */
export type UncertainComputed<All, M, Fields = Of<M, 'computed'>> = {
  [Name in keyof Fields]: Fields[Name] extends { schema: infer S extends Schema }
    ? undefined extends InferOutput<S> ? Name : never
    : Has<TargetOf<All, M, Head<SourceOf<Fields[Name]>>>, 'auth'> extends true ? Name : never
}[keyof Fields]

type SourceOf<C> = C[keyof C & ('count' | 'exists' | 'sum' | 'avg' | 'min' | 'max')]

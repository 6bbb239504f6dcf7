/** Requests to the engine and their replies, as text. The crate `hydro-engine` describes the format. */
import { errorFor } from '../api/errors.js'
import type { Problem } from '../protocol/problem.js'
import { stringify } from '../utils/stringify.js'

/** What the binding returns: the result as text, or the JSON of the problem that bad input caused. */
export type Reply = string | { problem: string }

/** The variant names of a generated enum, which is a union of `{ name: value }` objects. */
export type Name<Enum> = Enum extends unknown ? keyof Enum & string : never

/** The value of one variant: a request's arguments, or a response's result. */
export type Variant<Enum, N extends string> = Extract<Enum, Record<N, unknown>>[N]

/** The requests that have no response variant. The engine answers them with plain text. */
export type TextName<Request, Response> = Exclude<Name<Request>, Name<Response>>

export function encode(name: string, args: unknown, replacer?: (key: string, value: unknown) => unknown): string {
  return `{"${name}":${replacer ? JSON.stringify(args, replacer) : stringify(args)}}`
}

/** Returns the reply's text, or throws its problem as a `HydroError`. */
export function unwrap(reply: Reply): string {
  if (typeof reply === 'string') return reply
  throw errorFor(JSON.parse(reply.problem) as Problem)
}

/** Returns the result in the reply, or throws its problem as a `HydroError`. */
export function decode<Response, N extends string>(name: N, reply: Reply): Variant<Response, N> {
  return (JSON.parse(unwrap(reply)) as Record<N, Variant<Response, N>>)[name]
}

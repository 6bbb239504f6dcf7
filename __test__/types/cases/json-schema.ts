import type { Client } from '@muffe/hydro/client'
import { defineResource, jsonSchema } from '@muffe/hydro/core'
import { Type as Legacy } from '@sinclair/typebox'
import Type from 'typebox'
import * as z from 'zod'
import { typeOf } from './same'

declare function outputOf<T>(schema: { '~standard': { types?: { output: T } } }): T
declare function inputOf<T>(schema: { '~standard': { types?: { input: T } } }): T

const Book = Type.Object({
  id: Type.String(),
  title: Type.String({ minLength: 1 }),
  year: Type.Optional(Type.Integer()),
  state: Type.Union([Type.Literal('draft'), Type.Literal('sold'), Type.Null()]),
  size: Type.Enum(['s', 'l']),
  place: Type.Object({ at: Type.Tuple([Type.Number(), Type.Number()]), tags: Type.Array(Type.String()) }),
  prices: Type.Optional(Type.Record(Type.String(), Type.Number())),
  isbn: Type.Optional(Type.Unsafe<`978${string}`>({ type: 'string' })),
})
typeOf(outputOf(jsonSchema(Book))).is<Type.Static<typeof Book>>()

const Tree = Type.Cyclic({ Node: Type.Object({ name: Type.String(), kids: Type.Array(Type.Ref('Node')) }) }, 'Node')
typeOf(outputOf(jsonSchema(Tree)).kids[0]!.kids[0]!.name).is<string>()
const Both = Type.Intersect([Type.Object({ a: Type.String() }), Type.Object({ b: Type.Boolean() })])
typeOf(outputOf(jsonSchema(Both)).b).is<boolean>()

const Note = Legacy.Object({ id: Legacy.String(), text: Legacy.Optional(Legacy.String()) })
typeOf(outputOf(jsonSchema(Note))).is<{ id: string, text?: string }>()
typeOf(outputOf(jsonSchema(z.toJSONSchema(z.object({ a: z.number().default(1) }))))).is<{ a: number }>()

const written = jsonSchema({
  type: 'object',
  properties: { name: { type: ['string', 'null'] }, rank: { type: 'integer', default: 0 }, tag: { $ref: '#/$defs/tag' } },
  required: ['name'],
  $defs: { tag: { enum: ['a', 'b'] } },
})
typeOf(outputOf(written)).is<{ name: string | null, rank: number, tag?: 'a' | 'b' }>()
typeOf(inputOf(written)).is<{ name: string | null, rank?: number, tag?: 'a' | 'b' }>()

const draft7 = jsonSchema({
  type: 'object',
  properties: { rank: { $ref: '#/definitions/rank' } },
  required: ['rank'],
  definitions: { rank: { type: 'integer', default: 0 } },
})
typeOf(outputOf(draft7)).is<{ rank: number }>()
typeOf(inputOf(draft7)).is<{ rank?: number }>()

const extended = jsonSchema({
  $ref: '#/$defs/base',
  properties: {
    row: { type: 'array', prefixItems: [{ type: 'number' }], items: { type: 'string' } },
    meta: { properties: { lang: { type: 'string' } }, additionalProperties: true },
  },
  required: ['row', 'meta'],
  $defs: { base: { properties: { id: { type: 'integer' } }, required: ['id'] } },
})
typeOf(outputOf(extended).id).is<number>()
typeOf(outputOf(extended).row).is<[number, ...string[]]>()
typeOf(outputOf(extended).meta.lang).is<string | undefined>()
typeOf(outputOf(extended).meta.other).is<unknown>()

declare const loaded: Record<string, unknown>
typeOf(outputOf(jsonSchema(loaded))).is<unknown>()
typeOf(outputOf(jsonSchema<{ a?: string }, { a: string }>(loaded))).is<{ a: string }>()

export const volume = defineResource({
  name: 'Volume',
  schema: jsonSchema(Book),
  filters: ['year'],
  hooks: { beforeCreate: ({ input }) => void typeOf(input.title).is<string>() },
  customOperations: {
    rate: {
      scope: 'item',
      input: jsonSchema(Type.Object({ stars: Type.Integer() })),
      output: jsonSchema(Legacy.Object({ mean: Legacy.Number() })),
      handler: ({ input }) => ({ mean: input.stars }),
    },
  },
})
// @ts-expect-error -- no such field
defineResource({ name: 'Note', schema: jsonSchema(Note), hidden: ['txet'] })

declare const api: Client<{ volume: typeof volume }>
typeOf((await api.volumes.get('1')).state).is<'draft' | 'sold' | null>()
typeOf((await api.volumes.rate('1', { stars: 5 })).mean).is<number>()
// @ts-expect-error -- a year is a number
await api.volumes.update('1', { year: '1965' })
// @ts-expect-error -- stars are a number
await api.volumes.rate('1', { stars: 'five' })

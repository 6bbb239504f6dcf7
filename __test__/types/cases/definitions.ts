import { type Access, createHydro, type CustomOperation, defineResource, type ResourceDefinition, useHydro } from '#hydro'
import { type } from 'arktype'
import * as v from 'valibot'
import { z } from 'zod'
import * as library from './library'
import { typeOf } from './same'

const schema = z.object({ id: z.string().optional(), title: z.string(), state: z.enum(['in', 'out']).default('in') })
type Book = z.output<typeof schema>

const shared: CustomOperation = { scope: 'item', handler: ctx => ctx.entity.title }
const owns: Access<Book> = ctx => ctx.input?.title === ctx.entity?.title

const book = defineResource({
  name: 'Book',
  schema,
  provider: {
    list: ctx => [{ id: ctx.resource, title: 'Dune', state: 'in' }],
    get: async ctx => ({ id: ctx.params.id, title: 'Dune', state: 'out' }),
  },
  processor: {
    create(ctx) {
      typeOf(ctx.input).is<Book>()
      return ctx.input
    },
    update(ctx) {
      typeOf(ctx.input).is<Partial<Book>>()
      return useHydro().db.update<Book>(library.book.name, ctx.params.id, ctx.input)
    },
  },
  hooks: {
    beforeUpdate: [ctx => typeOf(ctx.entity).is<Book>(), ctx => typeOf(ctx.input.title).is<string | undefined>()],
  },
  auth: {
    operations: {
      list: { roles: ['reader'] },
      update(ctx) {
        typeOf(ctx.input).is<Partial<Book> | undefined>()
        return ctx.entity?.state === 'in'
      },
      lend(ctx) {
        typeOf(ctx.input.days).is<number>()
        typeOf(ctx.input.title).is<undefined>()
        return ctx.entity?.state === 'in'
      },
      find: ctx => ctx.input?.text.length === 1,
      rate: owns,
      registered: ctx => ctx.input.anything,
    },
  },
  middlewares: [(_, next) => next(), { only: ['list'], handler: ctx => ctx.state.seen = true }],
  defaults: { list: { sort: ['title'], filter: { $or: [{ state: 'in' }] } } },
  position: { field: 'title' },
  customOperations: {
    lend: {
      loadEntity: true,
      input: z.object({ days: z.int().default(14) }),
      middlewares: ctx => typeOf(ctx.entity).is<Book | undefined>(),
      async handler(ctx) {
        typeOf(ctx.input).is<{ days: number }>()
        typeOf(ctx.entity).is<Book>()
        return useHydro().execute({ resource: library.author.name, action: 'list' })
      },
    },
    find: {
      handler(ctx) {
        typeOf(ctx.input).is<{ text: string } | undefined>()
        typeOf(ctx.entity).is<Book | undefined>()
      },
      input: z.object({ text: z.string() }).optional(),
    },
    rate: { input: v.object({ stars: v.number() }), handler: ctx => typeOf(ctx.input.stars).is<number>() },
    tag: { input: type({ tag: 'string' }), handler: ctx => typeOf(ctx.input.tag).is<string>() },
    bare: { handler: ctx => ctx.input.anything },
    shared,
  },
})
typeOf(book.name).is<'Book'>()
typeOf(book.schema).is<typeof schema>()

const explicit = defineResource<Book>({
  name: 'Explicit',
  schema,
  hidden: ['state'],
  processor: { create: ctx => ({ title: ctx.input.title.trim() }) },
  customOperations: {
    lend: { loadEntity: true, input: z.object({}), handler: ctx => ctx.entity.title + ctx.input.days },
  },
})
const copy = defineResource({ ...book, name: 'Copy', hooks: { afterRead: ctx => typeOf(ctx.result.title).is<string>() } })
const schemaless = defineResource({ name: 'Health', customOperations: { ping: { handler: ctx => ctx.operation } } })
const annotated: ResourceDefinition<Book> = defineResource({ name: 'Annotated', schema })
createHydro({ resources: [book, explicit, copy, schemaless, annotated, ...Object.values(library)] })

export function defineNamed<Name extends string>(name: Name) {
  return defineResource({ name, schema, hooks: { beforeCreate: ctx => ctx.input.title } })
}

// @ts-expect-error the name is missing
defineResource({ schema })
// @ts-expect-error no such option
defineResource({ name: 'A', schema, permissions: {} })
// @ts-expect-error no such field
defineResource({ name: 'A', schema, hidden: ['titel'] })
// @ts-expect-error no such field
defineResource<Book>({ name: 'A', readOnly: ['titel'] })
// @ts-expect-error no such field
defineResource({ name: 'A', schema, position: { field: 'rank' } })
// @ts-expect-error no such hook
defineResource({ name: 'A', schema, hooks: { beforeSave: () => 1 } })
// @ts-expect-error not the record
defineResource({ name: 'A', schema, provider: { get: () => ({ title: 1 }) } })
// @ts-expect-error no such kind
defineResource({ name: 'A', schema, relationships: { b: { kind: 'owns', target: 'B', foreignKey: 'id' } } })
// @ts-expect-error no such option of a relationship
defineResource({ name: 'A', schema, relationships: { b: { kind: 'hasOne', target: 'B', foreignKey: 'id', eager: true } } })
// @ts-expect-error no such option of an operation
defineResource({ name: 'A', schema, customOperations: { go: { verb: 'GET', handler: ctx => ctx.input } } })
// @ts-expect-error no such input
defineResource({ name: 'A', schema, customOperations: { go: { input: z.object({}).strict(), handler: ctx => ctx.input.a.b } } })
defineResource({
  name: 'A',
  schema,
  customOperations: { go: { input: z.object({ days: z.int() }), handler: ctx => ctx.input.days } },
  // @ts-expect-error no such input
  auth: { operations: { go: ctx => ctx.input.weeks > 1 } },
})
// @ts-expect-error the record isn't loaded
defineResource({ name: 'A', schema, customOperations: { go: { scope: 'item', handler: ctx => ctx.entity.title } } })

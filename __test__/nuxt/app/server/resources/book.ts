import { defineResource } from '#hydro'
import { ConflictError } from '@muffe/hydro/core'
import { z } from 'zod'
import { books } from './_records'

export default defineResource({
  name: 'Book',
  schema: z.object({ id: z.string().optional(), title: z.string().min(1) }),
  auth: { default: 'public' },
  provider: {
    list: () => ({ items: books, total: books.length }),
    get: ctx => books.find(book => book.id === ctx.params.id) ?? null,
  },
  processor: {
    create(ctx) {
      if (ctx.input.title === 'taken') throw new ConflictError('That title is taken')
      if (ctx.input.title === 'bug') throw new Error('a secret')
      return { ...ctx.input, id: 'new' }
    },
    update: ctx => ({ title: 'Book', ...ctx.input, id: ctx.params.id }),
    delete() {},
  },
  customOperations: {
    export: {
      method: 'GET',
      scope: 'collection',
      handler: () => new Response(new Blob(['id\n', '1\n']).stream(), {
        headers: [['content-type', 'text/csv'], ['set-cookie', 'a=1'], ['set-cookie', 'b=2']],
      }),
    },
    reread: {
      method: 'POST',
      scope: 'collection',
      input: z.object({ title: z.string() }),
      handler: ctx => readBody(ctx.request.raw as Parameters<typeof readBody>[0]),
    },
  },
})

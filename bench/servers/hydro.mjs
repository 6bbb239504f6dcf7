// hydro on node:http. With BENCH_GUARDED=true, it also has a resource with rules, a hook and middleware.
import { createServer } from 'node:http'
import { applyQuery, createHydro } from '../../dist/core/index.js'
import { featured } from '../library/memory.mjs'
import { providedBook } from '../library/resources.mjs'
import { book } from '../library/schemas.mjs'

const loan = {
  name: 'Loan',
  schema: book,
  hidden: ['authorId'],
  provider: { appliesWhere: true, list: ctx => applyQuery(featured, ctx.query) },
  auth: {
    default: { roles: ['reader'], policy: 'isKnown' },
    scope: () => ({ available: true }),
    fields: { year: { read: ctx => ctx.entity.available } },
  },
  middlewares: [(_ctx, next) => next()],
  hooks: {
    afterRead(ctx) {
      ctx.result.seen = true
    },
  },
}

// An auth provider runs for every request, so both sides of that comparison have one.
const auth = {
  defaultAccess: 'public',
  provider: request => request.headers.has('authorization') ? { userId: 'reader', roles: ['reader'] } : null,
  policies: { isKnown: ctx => ctx.auth.userId === 'reader' },
}

const guarded = process.env.BENCH_GUARDED
const hydro = createHydro({
  resources: guarded === 'true' ? [providedBook, loan] : [providedBook],
  auth: guarded && auth,
})
await hydro.ready()
createServer(hydro.handler).listen(Number(process.env.PORT), process.env.HOST)

import { defineHydroConfig } from '#hydro'

const keepers = ['u1']

export default defineHydroConfig({
  auth: { policies: { replaced: ({ auth }) => keepers.includes(String(auth?.userId)) } },
  middlewares: [
    async (ctx, next) => {
      if (ctx.request.headers.has('x-closed')) throw createError({ statusCode: 423, statusMessage: 'Locked' })
      await next()
    },
  ],
})

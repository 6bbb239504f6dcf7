import { defineHydroConfig } from '#hydro'

export default defineHydroConfig({
  auth: {
    provider: ({ headers }) => headers.has('x-user') ? { userId: headers.get('x-user')! } : null,
    policies: { owns: ({ auth, entity }) => auth?.userId === entity?.ownerId },
  },
})

interface Caller {
  auth?: { userId?: unknown } | null
}

export default defineNuxtConfig({
  extends: ['./base'],
  modules: ['@muffe/hydro', 'nuxt-auth-utils'],
  compatibilityDate: '2026-01-01',
  routeRules: {
    '/api/**': { cors: true },
    '/catalogue': { prerender: true },
  },
  hydro: {
    dialects: ['rest', 'actions'],
    openapi: { info: { title: '</script><b>', version: '1.0.0' } },
    auth: {
      enabled: true,
      provider: 'nuxt-auth-utils',
      defaultAccess: { development: 'public', production: 'deny' },
      session: { userId: 'user.id', roles: 'user.roles' },
      policies: {
        ownsResource({ auth, entity }) {
          return auth?.userId === entity?.ownerId
        },
        arrow: ({ auth }: Caller): boolean => auth?.userId === 'u1',
        async 'async-method'({ auth }: Caller) {
          const allowed = new Set<unknown>(await Promise.resolve(['u1'] as const))
          return allowed.has(auth?.userId)
        },
        replaced: () => true,
      },
    },
  },
})

export default defineNuxtConfig({
  modules: ['@muffe/hydro', 'nuxt-auth-utils'],
  compatibilityDate: '2026-01-01',
  telemetry: false,
  app: { head: { title: 'The library', htmlAttrs: { lang: 'en' } } },
  hydro: {
    openapi: { info: { title: 'Library API', version: '1.0.0' } },
    auth: { provider: 'nuxt-auth-utils', session: { userId: 'user.id', roles: 'user.roles' } },
  },
})

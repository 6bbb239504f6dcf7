export default defineNuxtConfig({
  modules: ['@muffe/hydro'],
  compatibilityDate: '2026-01-01',
  telemetry: false,
  app: { head: { title: 'The library', htmlAttrs: { lang: 'en' } } },
  hydro: {
    openapi: { info: { title: 'Library API', version: '1.0.0' } },
  },
})

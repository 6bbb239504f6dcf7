export default defineNuxtConfig({
  modules: ['@nuxthub/core', '@muffe/hydro'],
  compatibilityDate: '2026-01-01',
  hub: { db: { dialect: 'sqlite', casing: 'snake_case' } },
})

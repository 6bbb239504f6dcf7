export default defineNuxtConfig({
  modules: ['@muffe/hydro'],
  typescript: { tsConfig: { include: ['../test/**/*'] } },
  runtimeConfig: { mailer: process.env.MAILER ?? 'none' },
  nitro: { storage: { uploads: { driver: 'fs-lite', base: './real/uploads' } } },
  hydro: { publicPath: '/v1', database: { url: 'real/app.sqlite', autoMigrate: false } },
  $test: { hydro: { limits: { listValues: 2 } } },
})

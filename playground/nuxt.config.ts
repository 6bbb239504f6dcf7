import { fileURLToPath } from 'node:url'

const inPackage = (path: string) => fileURLToPath(new URL(path, import.meta.resolve('@muffe/hydro/package.json')))

export default defineNuxtConfig({
  modules: ['@muffe/hydro', 'nuxt-auth-utils'],
  hydro: {
    openapi: { info: { title: 'Library API', version: '1.0.0' } },
    auth: { provider: 'nuxt-auth-utils', session: { userId: 'user.id', roles: 'user.roles' } },
  },
  // The dev server makes up a session password and keeps it in .env. A built server needs NUXT_SESSION_PASSWORD.
  // Safari drops a secure cookie over plain HTTP, even on localhost.
  $development: { runtimeConfig: { session: { password: '', cookie: { secure: false } } } },

  compatibilityDate: '2026-01-01',
  telemetry: false,
  devtools: { enabled: true },
  css: ['~/assets/main.css'],
  app: { head: { htmlAttrs: { lang: 'en' }, link: [{ rel: 'icon', href: '/icon.svg' }] } },

  // hydro's manual for language models, and the pages that it links to.
  nitro: {
    serverAssets: [{ baseName: 'hydro', dir: inPackage('.'), pattern: 'llms*.txt' }],
    publicAssets: [{ baseURL: 'docs', dir: inPackage('docs') }],
  },
})

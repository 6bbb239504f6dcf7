export default defineNuxtConfig({
  extends: ['./base'],
  modules: ['@muffe/hydro'],
  app: { baseURL: '/shop/', head: { link: [{ rel: 'icon', href: 'data:,' }] } },
  routeRules: { '/spa': { ssr: false } },
  // Has a production build warn of what differs on hydration.
  debug: { hydration: true },
  hydro: { prefix: '/v1', database: { url: ':memory:' } },
})

import type { Nuxt } from '@nuxt/schema'
import { OVERVIEW_ROUTE } from '../nitro/dev.js'

/** Shows the dev server's overview page in Nuxt DevTools, if the app has that. */
export function addDevtoolsTab(nuxt: Nuxt): void {
  const src = nuxt.options.app.baseURL.replace(/\/+$/, '') + OVERVIEW_ROUTE
  // The hook's type comes with DevTools, which hydro doesn't depend on.
  const hook = nuxt.hook as (name: string, listener: (tabs: object[]) => void) => void
  hook('devtools:customTabs', (tabs) => {
    // Not persistent: the page is loaded anew each time the tab opens, and so follows edits.
    const view = { type: 'iframe', src, persistent: false }
    tabs.push({ name: 'hydro', title: 'hydro', icon: `${src}?icon`, category: 'server', view })
  })
}

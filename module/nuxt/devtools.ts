import type { Nuxt } from '@nuxt/schema'
import { DEVTOOLS_ROUTE, TOKEN_FRAGMENT } from '../nitro/dev.js'

/** Shows the data browser in Nuxt DevTools, if the app has that. */
export function addDevtoolsTab(nuxt: Nuxt): void {
  const src = nuxt.options.app.baseURL.replace(/\/+$/, '') + DEVTOOLS_ROUTE
  // The hook's type comes with DevTools, which hydro doesn't depend on.
  const hook = nuxt.hook as (name: string, listener: (tabs: object[]) => void) => void
  hook('devtools:customTabs', (tabs) => {
    // Not persistent: the page is loaded anew each time the tab opens, and so follows edits.
    const view = { type: 'iframe', src: src + TOKEN_FRAGMENT, persistent: false }
    tabs.push({ name: 'hydro', title: 'hydro', icon: `${src}?icon`, category: 'server', view })
  })
}

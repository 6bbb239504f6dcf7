/** The page's state lies in the URL's fragment, as in `#/data/books?sort=-year`. */
import { shallowRef } from 'vue'
import { token } from './caller.js'

export type Params = Record<string, string | undefined>

export interface Place {
  path: string
  params: Params
}

export const place = shallowRef(read())

/** Set while a form has edits. It asks whether they may be lost. */
export const leaveGuard = shallowRef<() => Promise<boolean>>()

addEventListener('hashchange', async ({ oldURL, newURL }) => {
  if (!leaveGuard.value) return void (place.value = read())
  // A link or the back button can't be stopped, only undone.
  history.pushState(null, '', oldURL)
  if (await leaveGuard.value()) go(newURL)
})

addEventListener('beforeunload', event => leaveGuard.value && event.preventDefault())

function read(): Place {
  if (location.hash.startsWith('#token=')) {
    token.value = location.hash.slice('#token='.length)
    // The token shouldn't end up in a link that is copied.
    history.replaceState(null, '', '#/')
  }
  const [path = '', ...query] = location.hash.replace(/^#\/?/, '').split('?')
  return { path, params: Object.fromEntries(new URLSearchParams(query.join('?'))) }
}

export function hrefOf(path: string, params: Params = {}): string {
  const query = new URLSearchParams(Object.entries(params).filter((entry): entry is [string, string] => !!entry[1]))
  return `#/${path}${query.size ? `?${query}` : ''}`
}

/** A link to the current view, with other parameters. */
export function hrefWith(changes: Params): string {
  return hrefOf(place.value.path, { ...place.value.params, ...changes })
}

export function go(href: string, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', href)
  place.value = read()
}

export const tableHref = (path: string, params?: Params): string => hrefOf(`data/${path}`, params)

export const recordHref = (path: string, id: unknown): string => tableHref(path, { record: String(id) })

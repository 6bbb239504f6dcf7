import { type NuxtApp, useNuxtApp } from '#app'
import { publicPath, root } from '#build/hydro.mjs'
import type { Resources } from '#hydro-resources'
import type { Id } from '../../api/context.js'
import type { Outline } from '../../client/outline.js'
import { type Connection, request } from '../../client/request.js'
import { resources } from '../../client/resource.js'
import type { Client } from '../../client/types/client.js'

export interface ResourceOutline extends Outline {
  /** The paths of all the resources that relationships join it to, however indirectly. */
  related?: string[]
}

/** A list or a record that a composable is showing. */
export interface View {
  showing: () => { path: string, id?: Id | null }
  refresh: () => void
}

interface Session {
  client: object
  views: Set<View>
}

/** On the server there is an app for each request, so no visitor gets another's client. */
const sessions = new WeakMap<NuxtApp, Session>()

/** The client of the app's own API. While a page renders on the server, it calls in the process, as the visitor. */
export function useHydroClient(): Client<Resources> {
  return sessionOf(useNuxtApp()).client as Client<Resources>
}

export function sessionOf(app: NuxtApp): Session {
  if (!sessions.has(app)) sessions.set(app, open(app))
  return sessions.get(app)!
}

function open(app: NuxtApp): Session {
  // A page that renders on the server calls in the process, with no proxy in between.
  const base = (app.ssrContext ? '' : publicPath) + app.$config.app.baseURL.replace(/\/+$/, '')
  const connection = { baseURL: base + root, fetch: fetchOf(app) }
  const views = new Set<View>()

  const outlines = new Map<string, Promise<ResourceOutline>>()
  const outline = (path: string): Promise<ResourceOutline> => {
    if (!outlines.has(path)) {
      const asked = request(connection, 'GET', `_client?resource=${encodeURIComponent(path)}`, undefined)
        .then(response => response.json())
      outlines.set(path, asked)
      asked.catch(() => outlines.delete(path))
    }
    return outlines.get(path)!
  }

  // Includes, computed fields, nested writes and cascades carry a write into the related resources.
  const written = (path: string, deleted?: Id) => views.forEach(async (view) => {
    const shown = view.showing()
    if (shown.path === path) {
      // A page that deletes its record is about to be left, and shouldn't first turn into a 404.
      if (deleted === undefined || String(deleted) !== String(shown.id)) view.refresh()
      return
    }
    const { related } = await outline(path).catch((): ResourceOutline => ({}))
    if (views.has(view) && (related?.includes(shown.path) ?? true)) view.refresh()
  })

  return { client: resources({ ...connection, outline, written }), views }
}

/** These are about the page that the visitor asked for, and mean something else to the API. */
const PAGE_HEADERS = ['if-match', 'if-none-match', 'content-type', 'content-length', 'content-encoding']

function fetchOf({ ssrContext }: NuxtApp): Connection['fetch'] {
  const event = ssrContext?.event as { fetch: typeof fetch } | undefined
  // Nitro adds the visitor's headers, and takes ours only as a plain object.
  return event && ((url, init) => event.fetch(url, {
    ...init,
    headers: {
      ...Object.fromEntries(PAGE_HEADERS.map(name => [name, ''])),
      ...Object.fromEntries(init.headers as Headers),
    },
  }))
}

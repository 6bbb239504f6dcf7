import type { Host } from '../../runtime/hydro.js'
import { eventWithSession } from '../../transport/h3.js'

export type GetUserSession = (event: unknown) => Promise<unknown>

/** `runtimeConfig.session`, as `nuxt-auth-utils` reads it. */
export interface SessionConfig {
  name?: string
  sessionHeader?: string | false
}

/** Reads the sessions of `nuxt-auth-utils`. */
export function sessionsOf(getUserSession: GetUserSession, config: SessionConfig = {}): Host['sessions'] {
  const cookie = config.name || 'h3'
  const header = (config.sessionHeader || `x-${cookie}-session`).toLowerCase()
  return {
    cookie,
    async read(request) {
      const event = eventWithSession(request, cookie, header)
      return event && getUserSession(event)
    },
  }
}

/** `@muffe/hydro/better-auth`: tells hydro who is calling, from better-auth's session. It never imports the library. */
import type { AnyRecord, Auth, RequestInfo } from '../api/context.js'
import { HydroError } from '../api/errors.js'
import type { AuthProvider } from '../api/options.js'
import type { MaybePromise } from '../utils/maybe.js'

/** What `betterAuth()` returns. */
interface BetterAuth {
  api: { getSession: (call: never) => unknown }
  options: object
  $Infer: { Session: object }
}

type Names<Instance extends BetterAuth> =
  (session: Instance['$Infer']['Session'], request: RequestInfo) => MaybePromise<Listed>

/** A list, or names with commas between them, as better-auth stores several roles. */
type Listed = readonly string[] | string | null | undefined

interface Options<Instance extends BetterAuth> {
  /** The caller's roles. Those in `user.role` unless set, which is where the admin plugin keeps them. */
  roles?: Names<Instance>
  /** The caller's permissions. None unless set. */
  permissions?: Names<Instance>
}

interface Session {
  user: { id: string, role?: Listed, banned?: boolean | null, banExpires?: Date | string | null }
}

type Fields = Record<string, { input?: boolean } | undefined>

interface Settings {
  user?: { additionalFields?: Fields }
  plugins?: { schema?: { user?: { fields?: Fields } } }[]
}

/**
 * An `auth.provider` for better-auth. `auth` may be a function of the request that gives the instance.
 *
 * @example
 * defineHydroConfig({ auth: { provider: fromBetterAuth(auth) } })
 */
export function fromBetterAuth<Instance extends BetterAuth>(
  auth: Instance | ((request: RequestInfo) => MaybePromise<Instance>),
  options: Options<Instance> = {},
): AuthProvider {
  checkOptions(options)
  const { roles, permissions } = options
  const checked = (instance: Instance): Instance => {
    if (typeof instance?.api?.getSession !== 'function') {
      throw new Error('fromBetterAuth() needs what betterAuth() returns on the server, or a function that gives that.')
    }
    if (!roles) checkRoleIsProtected(instance.options)
    return instance
  }
  if (typeof auth !== 'function') checked(auth)

  return async (request) => {
    const session = await sessionOf(typeof auth === 'function' ? checked(await auth(request)) : auth, request)
    if (!session || isBanned(session)) return null
    return {
      userId: session.user.id as Auth['userId'],
      roles: namesIn(roles ? await roles(session, request) : session.user.role),
      permissions: namesIn(await permissions?.(session, request)),
      session: session as AnyRecord,
    }
  }
}

async function sessionOf(auth: BetterAuth, { headers }: RequestInfo): Promise<Session | null> {
  try {
    // hydro sets no cookie. If it renewed the session, better-auth's own route would see no need to renew the cookie.
    return await auth.api.getSession({ headers, query: { disableRefresh: true } } as never) as Session | null
  } catch (error) {
    // A plugin may refuse credentials, such as an API key, by throwing.
    const { name, statusCode } = Object(error) as { name?: string, statusCode?: number }
    if (name !== 'APIError') throw error
    if (statusCode === 401 || statusCode === 403) return null
    throw statusCode === 429 ? new HydroError(429, 'Too Many Requests') : error
  }
}

/** The admin plugin ends the sessions of a user whom it bans, but a ban that is written to the table ends none. */
function isBanned({ user: { banned, banExpires } }: Session): boolean {
  return Boolean(banned) && !(banExpires && new Date(banExpires).getTime() < Date.now())
}

function namesIn(listed: Listed): string[] {
  const names: readonly unknown[] = typeof listed === 'string' ? listed.split(',') : [listed].flat()
  return names.filter(name => typeof name === 'string').map(name => name.trim()).filter(Boolean)
}

/** better-auth lets users set an additional field themselves, unless it has `input: false`. A plugin's field wins. */
function checkRoleIsProtected({ user, plugins = [] }: Settings): void {
  const declared = [user?.additionalFields, ...plugins.map(({ schema }) => schema?.user?.fields)]
  const role = declared.findLast(fields => fields?.role)?.role
  if (!role || role.input === false) return
  throw new Error(
    'fromBetterAuth(): anyone could sign up with any role, because the user\'s field "role" takes input. Give it '
    + '`input: false`. If users are meant to choose it, pass { roles: ({ user }) => … } and return only harmless roles.',
  )
}

function checkOptions(options: object): void {
  for (const [key, value] of Object.entries(options)) {
    if ((key === 'roles' || key === 'permissions') && (value === undefined || typeof value === 'function')) continue
    throw new Error(`fromBetterAuth(), key "${key}": the options are "roles" and "permissions", and each is a function.`)
  }
}

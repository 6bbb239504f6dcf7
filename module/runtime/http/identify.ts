import type { AnyRecord, Auth, RequestInfo } from '../../api/context.js'
import type { App } from '../app/app.js'

/** Who sent the request. Null unless the provider names a user. */
export async function identify(
  { settings: { identity }, functions, host }: App,
  request: RequestInfo,
): Promise<Auth | null> {
  let auth: Partial<Auth> | null | undefined
  if (identity.kind === 'function') {
    auth = (await functions[identity.function]!(request)) as Auth | null | undefined
  } else if (identity.kind === 'session') {
    const session = (await host.sessions!.read(request)) as AnyRecord | undefined
    const at = (path: string[]): unknown =>
      path.reduce<AnyRecord | undefined>((value, key) => value?.[key] as AnyRecord, session)
    const list = (path: string[]): string[] => [at(path) ?? []].flat() as string[]
    auth = {
      userId: at(identity.userId) as string,
      roles: list(identity.roles),
      permissions: list(identity.permissions),
      session,
    }
  }
  return auth?.userId == null || auth.userId === '' ? null : (auth as Auth)
}

import { createHydro } from '@muffe/hydro/core'
import { onTestFinished } from 'vitest'

/** Signs in as `x-user: u1:editor,admin`. */
export function headerAuth(request) {
  const [userId, roles] = request.headers.get('x-user')?.split(':') ?? []
  return userId ? { userId, roles: roles?.split(',') ?? [] } : null
}

/** A hydro that is closed with the test, and a method for each HTTP method. Paths are below `/api`. */
export function serve(options) {
  const hydro = createHydro({ database: { url: ':memory:' }, ...options })
  onTestFinished(() => hydro.close())
  return client(hydro)
}

export function client(hydro, headers = {}) {
  const send = method => async (path, body, more) => {
    const response = await hydro.fetch(
      new Request(`http://localhost/api${path}`, {
        method,
        headers: { ...body !== undefined && { 'content-type': 'application/json' }, ...headers, ...more },
        body: body === undefined ? undefined : JSON.stringify(body),
      }),
    )
    const text = await response.text()
    const json = response.headers.get('content-type')?.includes('json') && text ? JSON.parse(text) : undefined
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      text,
      body: json,
      paths: json?.violations?.map(violation => violation.propertyPath),
    }
  }
  return {
    hydro,
    db: hydro.db,
    as: user => client(hydro, user ? { ...headers, 'x-user': user } : headers),
    ...Object.fromEntries(
      ['get', 'head', 'post', 'put', 'patch', 'delete', 'options'].map(name => [name, send(name.toUpperCase())]),
    ),
  }
}

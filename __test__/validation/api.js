import { createHydro, defineResource } from '@muffe/hydro/core'

/**
 * An API of one resource, `/api/things`. Each call gives the status, the processor's `ctx.input` if it was reached,
 * and the problem if it wasn't. A body that is neither text nor bytes is sent as JSON.
 */
export function serve(schema, { stored = {}, limits, ...definition } = {}) {
  let input
  const record = (ctx) => {
    input = ctx.input
    return { id: '1' }
  }
  const resource = defineResource({
    name: 'Thing',
    schema,
    provider: { list: () => [], get: () => stored },
    processor: { create: record, update: record },
    ...definition,
  })
  const hydro = createHydro({ resources: [resource], limits })

  async function send(method, path, body, headers = { 'content-type': 'application/json' }) {
    input = undefined
    const isRaw = typeof body === 'string' || [Uint8Array, ReadableStream, FormData, URLSearchParams].some(type => body instanceof type)
    const init = { method, headers, body: isRaw ? body : JSON.stringify(body), duplex: 'half' }
    const response = await hydro.fetch(new Request(`http://localhost/api/things${path}`, init))
    const { detail, violations = [] } = response.ok ? {} : await response.json()
    const paths = violations.map(({ propertyPath }) => propertyPath)
    return { status: response.status, input, detail, violations, paths }
  }

  return {
    hydro,
    post: (body, headers) => send('POST', '', body, headers),
    patch: body => send('PATCH', '/1', body),
    openapi: async () => (await hydro.fetch(new Request('http://localhost/api/_openapi.json'))).json(),
  }
}

export function resolve(document, schema) {
  if (!schema?.$ref) return schema
  return resolve(document, schema.$ref.split('/').slice(1).reduce((at, key) => at?.[key], document))
}

/** The schema that OpenAPI gives for the body of a create. */
export function createBody(document, path = '/things') {
  const item = Object.entries(document.paths).find(([key]) => key.endsWith(path))[1]
  return resolve(document, item.post.requestBody.content['application/json'].schema)
}

import { once } from 'node:events'
import { createServer } from 'node:http'
import { createClient } from '@muffe/hydro/client'
import { createHydro } from '@muffe/hydro/core'
import { onTestFinished } from 'vitest'

export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}/api`
}

/** A client of a real server, and the requests that the server has had. */
export async function connect(options, clientOptions) {
  const hydro = createHydro({ database: { url: ':memory:' }, ...options })
  onTestFinished(() => hydro.close())
  const requests = []
  const baseURL = await listen((request, response) => {
    requests.push(`${request.method} ${decodeURIComponent(request.url)}`)
    hydro.handler(request, response)
  })
  return { api: createClient({ baseURL, ...clientOptions }), requests }
}

export const failureOf = promise => promise.then(() => Promise.reject(new Error('It succeeded.')), error => error)

import { createHydro } from '@muffe/hydro/core'
import { onTestFinished } from 'vitest'

/** A ready instance, and requests to it that give `{ status, body, headers }`. */
export async function serve(url, resources, { autoMigrate, ...options } = {}) {
  const hydro = createHydro({ resources, database: { url, autoMigrate }, ...options })
  await hydro.ready().catch(async (error) => {
    await hydro.close()
    throw error
  })

  const send = method => async (path, body) => {
    const init = body === undefined ? {} : { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } }
    const response = await hydro.fetch(new Request(`http://localhost/api/${path}`, { method, ...init }))
    const text = await response.text()
    return { status: response.status, headers: response.headers, body: text ? JSON.parse(text) : undefined }
  }
  const get = send('GET')

  /** One field of each listed record. */
  async function pluck(path, field = 'id') {
    const { status, body } = await get(path)
    if (status !== 200) throw new Error(`${path} answered ${status}: ${body.detail}`)
    return body.map(record => record[field])
  }

  async function seed(name, records) {
    for (const record of records) await hydro.db.create(name, record)
  }

  return { hydro, url, db: hydro.db, get, post: send('POST'), patch: send('PATCH'), remove: send('DELETE'), pluck, seed }
}

/** As `serve`, and closed when the test ends. */
export async function start(url, resources, options) {
  const app = await serve(url, resources, options)
  onTestFinished(() => app.hydro.close())
  return app
}

export function filtered(path, filter) {
  return `${path}?filter=${encodeURIComponent(JSON.stringify(filter))}`
}

import { createHydro } from '@muffe/hydro/core'
import { onTestFinished } from 'vitest'
import { client } from '../support/api.js'

/** A client of an instance whose store is ready. */
export async function serve(url, resources, { autoMigrate, ...options } = {}) {
  const hydro = createHydro({ resources, database: { url, autoMigrate }, ...options })
  await hydro.ready().catch(async (error) => {
    await hydro.close()
    throw error
  })

  const api = client(hydro)

  /** One field of each listed record. */
  async function pluck(path, field = 'id') {
    const { status, body } = await api.get(path)
    if (status !== 200) throw new Error(`${path} answered ${status}: ${body.detail}`)
    return body.map(record => record[field])
  }

  async function seed(name, records) {
    for (const record of records) await hydro.db.create(name, record)
  }

  return { ...api, url, pluck, seed }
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

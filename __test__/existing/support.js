import { z } from 'zod'
import { start } from '../store/app.js'

export const resource = (name, shape, options) => ({ name, schema: z.object({ id: z.int(), ...shape }), ...options })

/** Serves tables that SQL has made. */
export async function open(database, sql, resources, options) {
  const url = await database.create()
  await database.run(url, sql)
  return start(url, resources, { autoMigrate: false, ...options })
}

/** The ids of a whole list, by cursor. */
export async function walk(app, path, size = 3) {
  const ids = []
  for (let cursor = ''; cursor !== null && ids.length < 5000;) {
    const { status, body, headers } = await app.get(`${path}&itemsPerPage=${size}&cursor=${cursor}`)
    if (status !== 200) throw new Error(`${path} answered ${status}: ${body.detail}`)
    ids.push(...body.map(({ id }) => id))
    cursor = /cursor=([^&>]*)[^>]*>; rel="next"/.exec(headers.link ?? '')?.[1] ?? null
  }
  return ids
}

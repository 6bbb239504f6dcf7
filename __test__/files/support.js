import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createStorage } from 'unstorage'
import fsDriver from 'unstorage/drivers/fs-lite'
import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'

const SIGNATURE = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex')

/** Bytes that start as a PNG does. */
export const png = (rest = '') => Buffer.concat([SIGNATURE, Buffer.from(rest)])

export const book = (more = {}) => ({
  name: 'Book',
  schema: z.object({ id: z.string(), title: z.string().default('Emma') }),
  files: { cover: { types: ['image/*'], maxBytes: 1000 }, attachment: {} },
  ...more,
})

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hydro-files-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

export const inFolder = (base = temporaryFolder()) => createStorage({ driver: fsDriver({ base }) })

/** An app, with calls that send and receive bytes. `stored()` gives what follows the signature in each stored PNG. */
export function serveFiles({ storage = createStorage(), url = ':memory:', ...options }) {
  const api = serve({ storage, database: { url }, auth: { provider: headerAuth, defaultAccess: 'public' }, ...options })
  async function send(method, path, body, headers) {
    const response = await api.hydro.fetch(new Request(`http://localhost/api${path}`, { method, body, headers, duplex: 'half' }))
    const bytes = Buffer.from(await response.arrayBuffer())
    const isJson = response.headers.get('content-type')?.includes('json') && !response.headers.has('content-disposition')
    const json = isJson ? JSON.parse(bytes) : undefined
    return { status: response.status, headers: Object.fromEntries(response.headers), bytes, body: json }
  }
  async function stored() {
    const items = await Promise.all((await storage.getKeys()).map(key => storage.getItemRaw(key)))
    return items.map(bytes => String(Buffer.from(bytes).subarray(SIGNATURE.length))).sort()
  }
  return {
    ...api,
    url,
    storage,
    stored,
    upload: (path, body, headers) => send('PUT', path, body, headers),
    download: (path, headers) => send('GET', path, undefined, headers),
    /** Makes a record whose cover is labelled with its id. */
    async withCover(path, record) {
      await api.db.create(path, record)
      return (await send('PUT', `/${path}/${record.id}/cover`, png(record.id))).body
    },
  }
}

export function formWith(...files) {
  const form = new FormData()
  form.append('note', 'Not a file')
  for (const [bytes, name] of files) form.append('file', new Blob([bytes]), name)
  return form
}

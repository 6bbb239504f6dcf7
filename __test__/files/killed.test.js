import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { inFolder, serveFiles, temporaryFolder } from './support.js'

const STEPS = ['half stored', 'locked', 'written', 'committed', 'old bytes removed']

test.for(databases.flatMap(database => STEPS.map(step => ({ name: database.name, database, step }))))(
  'on $name, SIGKILL among four uploads, one of which is at $step, leaves every record its bytes',
  async ({ database, step }) => {
    const [url, base] = [await database.create(), temporaryFolder()]
    const args = [join(import.meta.dirname, 'killed.js'), JSON.stringify({ url, base, step })]
    expect(await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'close')).toEqual([null, 'SIGKILL'])

    const resources = [{ name: 'Book', schema: z.object({ id: z.string() }), files: { cover: {} } }]
    const api = serveFiles({ url, storage: inFolder(base), resources })
    const covered = (await api.db.list('Book')).items.filter(({ cover }) => cover)
    expect(covered).not.toEqual([])
    for (const { id, cover } of covered) expect(String((await api.download(`/books/${id}/cover`)).bytes)).toBe(cover.name.repeat(1000))
  },
)

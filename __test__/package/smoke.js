// What the release workflow runs on each platform's engine. It needs nothing native but Node and the engine.
import assert from 'node:assert/strict'
import { createHydro, defineResource } from '@muffe/hydro/core'
import { z } from 'zod'

const book = defineResource({
  name: 'Book',
  schema: z.object({ id: z.string().optional(), title: z.string().min(1) }),
})
const hydro = createHydro({ resources: [book], database: { url: ':memory:' } })
const call = (path, init) => hydro.fetch(new Request(`http://localhost/api${path}`, init))
const create = title => call('/books', { method: 'POST', body: JSON.stringify({ title }) })

const created = await (await create('Élan')).json()
assert.equal((await create('')).status, 422)
assert.deepEqual(await (await call('/books?title[includes]=élan')).json(), [{ id: created.id, title: 'Élan' }])
assert.ok((await (await call('/_openapi.json')).json()).paths['/api/books'])
await hydro.close()

// Uploads without end, and kills itself at a given step of a given upload. `killed.test.js` starts it.
import { createHydro } from '@muffe/hydro/core'
import { createStorage } from 'unstorage'
import fsDriver from 'unstorage/drivers/fs-lite'
import { z } from 'zod'

const { url, base, step } = JSON.parse(process.argv[2])
let count = 0
const reach = name => name === step && ++count === 8 && process.kill(process.pid, 'SIGKILL')

const folder = createStorage({ driver: fsDriver({ base }) })
const storage = {
  ...folder,
  async setItemRaw(key, bytes) {
    await folder.setItemRaw(key, bytes.subarray(0, 10))
    reach('half stored')
    await folder.setItemRaw(key, bytes)
  },
  async removeItem(key) {
    reach('committed')
    await folder.removeItem(key)
    reach('old bytes removed')
  },
}
const hooks = { beforeUpdate: () => reach('locked'), afterUpdate: () => reach('written') }
const resources = [{ name: 'Book', schema: z.object({ id: z.string() }), files: { cover: {} }, hooks }]
const hydro = createHydro({ resources, storage, database: { url } })

for (const id of ['a', 'b']) await hydro.db.upsert('Book', { id }, {})
await Promise.all(['a', 'a', 'b', 'b'].map(async (id, client) => {
  for (let n = 0; n < 100; n++) {
    const name = `${step} ${client} ${n}`
    await hydro.as(null).books.upload(id, 'cover', Buffer.from(name.repeat(1000)), { name })
  }
}))
await hydro.close()

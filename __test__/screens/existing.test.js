import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { databases, postgres } from '../support/databases.js'

const order = {
  name: 'Order',
  schema: z.object({
    id: z.int(),
    amount: z.number(),
    note: z.string().optional(),
    state: z.string().optional(),
    meta: z.object({ n: z.int() }).optional(),
  }),
  aggregate: true,
  upsert: true,
}

describe.each(databases)('a table that hydro didn\'t make, on $name', (database) => {
  async function open() {
    const url = await database.create()
    if (database === postgres) await database.run(url, 'CREATE TYPE state AS ENUM (\'paid\', \'done\')')
    await database.run(url, `
      CREATE TABLE orders (
        id integer PRIMARY KEY, amount numeric(10, 2) NOT NULL, note text NOT NULL DEFAULT 'none',
        state ${database === postgres ? 'state' : 'text'}, meta jsonb);
      INSERT INTO orders (id, amount, state, meta)
      VALUES (1, 0.1, 'paid', '{"n":2}'), (2, 0.25, 'done', '{"n":"seven"}'), (3, 1, NULL, '{"n":1}'), (4, 1, NULL, NULL)`)
    return start(url, [order], { autoMigrate: false })
  }

  it('a decimal column takes `$inc` and `sum`, and an enum has its own order', async () => {
    const app = await open()
    expect((await app.patch('/orders/1', { amount: { $inc: 0.2 } })).body.amount).toBe(0.3)
    const [{ sum, min }] = (await app.get('/orders/_aggregate?sum=amount&min=state')).body
    expect([sum.amount, min.state]).toEqual([expect.closeTo(2.55), database === postgres ? 'paid' : 'done'])
  })

  it('PUT can be repeated where an optional field\'s column has a default and refuses null', async () => {
    const app = await open()
    for (const status of [201, 200]) expect(await app.put('/orders/9', { amount: 1 })).toMatchObject({ status, body: { note: 'none' } })
  })

  it('a value of the wrong type inside JSON sorts as null, also with a cursor', async () => {
    const app = await open()
    const ids = []
    for (let cursor = ''; cursor !== undefined;) {
      const { body, headers } = await app.get(`/orders?sort=meta.n&itemsPerPage=1&cursor=${cursor}`)
      ids.push(body[0].id)
      cursor = headers['x-next-cursor']
    }
    expect(ids).toEqual([3, 1, 2, 4])
  })
})

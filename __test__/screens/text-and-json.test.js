import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { databases, postgres } from '../support/databases.js'

const address = z.object({ city: z.string(), floor: z.int().optional(), geo: z.object({ lat: z.number() }).optional() })
const place = options => ({
  name: 'Place',
  schema: z.object({ id: z.int(), name: z.string(), address: address.optional(), rooms: z.array(address).optional() }),
  ...options,
})
const places = [
  { name: 'Zagreb', address: { city: 'Oslo', floor: 10, geo: { lat: 59.9 } }, rooms: [{ city: 'A', floor: 1 }] },
  { name: 'amsterdam', address: { city: 'Bergen', floor: 9 } },
  { name: 'Évora' },
  { name: 'Málaga' },
]

describe.each(databases)('on $name', (database) => {
  async function open(options) {
    const app = await start(await database.create(), [place(options)])
    await app.seed('Place', places)
    return app
  }

  it('a path inside JSON is filtered, sorted and searched by its own type', async () => {
    const app = await open({ search: ['address.city'] })
    expect(await app.pluck('/places?address.city=Oslo')).toEqual([1])
    expect(await app.pluck('/places?address[geo][lat][gt]=50')).toEqual([1])
    expect(await app.pluck('/places?sort=address.floor')).toEqual([2, 1, 3, 4])
    expect(await app.pluck('/places?search=berg')).toEqual([2])
    expect((await app.get('/places?address.floor=high')).status).toBe(400)
  })

  it('`fields` and `except` take paths, also through arrays', async () => {
    const app = await open()
    expect((await app.get('/places/1?fields=address.city,address.geo.lat,rooms.floor')).body)
      .toEqual({ address: { city: 'Oslo', geo: { lat: 59.9 } }, rooms: [{ floor: 1 }] })
    expect((await app.get('/places?fields=address&except=address.floor&id=2')).body).toEqual([{ address: { city: 'Bergen' } }])
  })

  it.each([[{ hidden: ['address'] }], [{ auth: { fields: { address: { read: 'authenticated' } } }, search: ['address.city'] }]])(
    'the rules of a field hold inside it: %o',
    async (options) => {
      const app = await open(options)
      for (const query of ['address.city=Oslo', 'sort=address.floor']) expect((await app.get(`/places?${query}`)).status).toBe(400)
      expect((await app.get('/places/1?fields=address.city')).body).toEqual({})
      expect(await app.pluck('/places?search=oslo')).toHaveLength(options.search ? 0 : 4)
    },
  )

  it('`insensitive` sorts and searches without case or accents, and leaves equality and `unique` exact', async () => {
    const app = await open({ insensitive: ['name'], search: ['name'], unique: ['name'] })
    expect(await app.pluck('/places?sort=name', 'name')).toEqual(['amsterdam', 'Évora', 'Málaga', 'Zagreb'])
    expect(await app.pluck('/places?search=malaga')).toEqual([4])
    expect(await app.pluck(`/places?name[startsWith]=${encodeURIComponent('E\u0301V')}`)).toEqual([3])
    expect(await app.pluck('/places?name=malaga')).toEqual([])
    expect((await app.post('/places', { name: 'malaga' })).status).toBe(201)
  })

  it('it can be turned on for a table with rows, and stays right when another program writes', async () => {
    const { url, hydro } = await open({ indexes: ['name'] })
    await hydro.close()
    const options = { indexes: ['name'], insensitive: ['name'] }
    const app = await start(url, [place(options)])
    await database.run(url, 'INSERT INTO places (id, name) VALUES (5, \'Łódź\'); UPDATE places SET name = \'Århus\' WHERE id = 1')
    expect(await app.pluck('/places?sort=name', 'name')).toEqual(['amsterdam', 'Århus', 'Évora', 'Łódź', 'Málaga'])
    if (database !== postgres) return
    const indexes = () => database.query(url, 'SELECT indexrelid::int FROM pg_index WHERE indrelid = \'places\'::regclass ORDER BY 1')
    const before = await indexes()
    await start(url, [place(options)])
    expect([before.length, await indexes()]).toEqual([3, before])
  })
})

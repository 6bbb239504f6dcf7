// The same operations, sent in three ways to three apps, must be served alike and leave the same data.
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { databases } from '../support/databases.js'
import { blog, snapshot } from './blog.js'

const number = fc.integer({ min: 1, max: 5 })
const tag = fc.constantFrom('a', 'b', 'c:d', 'e')
const tags = fc.uniqueArray(tag, { maxLength: 3 })
const text = fc.constantFrom('One', 'Two', 'a&b=c', '')
const post = fc.record(
  {
    title: text,
    status: text,
    user: fc.option(number),
    tags,
    comments: fc.array(fc.record({ text }), { maxLength: 2 }),
  },
  { requiredKeys: [] },
)
const filter = fc.record({ title: text })
const operation = (resource, action, method, parts) =>
  fc.record(parts).map(parts => ({ resource, action, method, ...parts }))

const anyOperation = fc.oneof(
  operation('posts', 'create', 'post', { values: post }),
  operation('posts', 'create', 'post', { values: fc.array(post, { maxLength: 2 }) }),
  operation('posts', 'update', 'patch', { key: number, values: post }),
  operation('posts', 'update', 'patch', { filter, values: fc.record({ status: text }) }),
  operation('posts', 'destroy', 'delete', { key: number }),
  operation('posts', 'destroy', 'delete', { filter }),
  operation('tags', 'destroy', 'delete', { key: tag }),
  operation('posts.comments', 'create', 'post', { parent: number, values: fc.record({ text }) }),
  operation('posts.comments', 'update', 'patch', { parent: number, key: number, values: fc.record({ text }) }),
  operation('posts.comments', 'destroy', 'delete', { parent: number, key: number }),
  operation('posts.tags', 'create', 'post', { parent: number, values: fc.record({ id: tag }) }),
  operation('posts.tags', 'set', 'put', { parent: number, values: tags }),
  operation('posts.tags', 'add', 'put', { parent: number, key: tag }),
  operation('posts.tags', 'remove', 'delete', { parent: number, key: tag }),
)

const ways = [
  async (api, { resource, method, parent, key, filter, values }) => {
    const [owner, relationship] = resource.split('.')
    const path = [owner, parent, relationship, key].filter(part => part !== undefined).join('/')
    const query = filter ? `?${new URLSearchParams({ filter: JSON.stringify(filter) })}` : ''
    return (await api[method](`/${path}${query}`, values)).status
  },
  (api, { resource, action, parent, key, filter, values }) => {
    const sent = api.sdk.resource(resource, parent)[action]({ filterByTk: key, filter, values })
    return sent.then(({ status }) => status, ({ response }) => response.status)
  },
  (api, { resource, action, parent, key, filter, values }) =>
    api.hydro
      .execute({ resource, action, params: { associatedIndex: parent, filterByTk: key, filter, values } })
      .then(() => 200, ({ status }) => status),
]

test.each(databases)(
  'a REST URL, an action URL and execute() leave the same data on $name',
  { timeout: 60_000 },
  async (database) => {
    let served = 0
    const property = fc.asyncProperty(fc.array(anyOperation, { minLength: 25, maxLength: 25 }), async (operations) => {
      const start = async () => blog({ Post: { bulk: true } }, { database: { url: await database.create() } })
      const apps = await Promise.all(ways.map(start))
      for (const operation of operations) {
        const statuses = await Promise.all(ways.map((send, index) => send(apps[index], operation)))
        const [rest, ...others] = await Promise.all(apps.map(({ db }) => snapshot(db)))
        expect(others, JSON.stringify(operation)).toEqual([rest, rest])
        expect(Math.max(...statuses)).toBeLessThan(500)
        if (statuses[0] < 300) served++
      }
    })
    await fc.assert(property, { seed: 6, numRuns: 4, endOnFailure: true })
    expect(served).toBeGreaterThan(25)
  },
)

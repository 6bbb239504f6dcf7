import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { blog, data, ids, refusal, snapshot } from './blog.js'

describe.each(databases)('NocoBase\'s SDK on $name', (database) => {
  const start = async (changes, options) => blog(changes, { database: { url: await database.create() }, ...options })

  test('lists', async () => {
    const posts = (await start()).sdk.resource('posts')
    expect((await posts.list({ fields: ['title'], sort: ['-id'], page: 2, pageSize: 2 })).data).toEqual({
      data: [{ title: 'One' }],
      meta: { count: 3, page: 2, pageSize: 2, totalPage: 2 },
    })
    expect((await posts.list({ filter: { title: 'None' }, pageSize: 1000 })).data).toEqual({
      data: [],
      meta: { count: 0, page: 1, pageSize: 100, totalPage: 0 },
    })
    expect(await ids(posts.list({ filter: { 'user.email.$includes': 'gmail' } }))).toEqual([1])
    expect(await ids(posts.list({ filterByTk: [3, 1, 'x'] }))).toEqual([1, 3])
    expect(
      await data(posts.list({ perPage: 1, appends: ['user.profile'], except: ['title', 'status', 'user.email'] })),
    ).toEqual([{ id: 1, userId: 1, user: { id: 1, profile: { id: 1, bio: 'Writes', userId: 1 } } }])
  })

  test('lists without pages, up to the limit of included records', async () => {
    const changes = { Post: { pagination: { max: 1 }, defaults: { list: { sort: ['-id'], pageSize: 1 } } } }
    const { sdk, db } = await start(changes, { limits: { includedRecords: 3 } })
    const all = () => sdk.resource('posts').list({ paginate: false, fields: 'id' })
    expect((await all()).data).toEqual({ data: [{ id: 3 }, { id: 2 }, { id: 1 }] })
    await db.create('Post', { title: 'Four' })
    expect(await refusal(all())).toMatchObject({ status: 400, code: 'limit-exceeded' })
  })

  test('gets by key, by filter or by both, and null for what is missing', async () => {
    const posts = (await start()).sdk.resource('posts')
    expect(await data(posts.get({ filterByTk: 1, fields: 'title', appends: ['tags'] }))).toEqual({
      title: 'One',
      tags: [{ id: 'a' }, { id: 'b' }],
    })
    expect(await data(posts.get({ filter: { status: 'draft' }, sort: '-id' }))).toMatchObject({ id: 3 })
    expect(await data(posts.get({ filterByTk: 2, filter: { status: 'draft' } }))).toMatchObject({ id: 2 })
    for (const params of [
      { filterByTk: 9 },
      { filter: { title: 'None' } },
      { filterByTk: 1, filter: { status: 'draft' } },
    ]) {
      expect((await posts.get(params)).data).toEqual({ data: null })
    }
  })

  test('creates, updates and destroys', async () => {
    const { sdk, db } = await start()
    const posts = sdk.resource('posts')
    const created = await posts.create({ values: { title: 'Four', status: 'published' }, whitelist: ['title'] })
    expect([created.status, created.data]).toEqual([
      200,
      { data: { id: 4, title: 'Four', status: 'draft', userId: null } },
    ])
    expect(
      await data(posts.update({ filterByTk: 4, values: { title: 'IV', status: 'x' }, blacklist: ['status'] })),
    ).toEqual([{ id: 4, title: 'IV', status: 'draft', userId: null }])
    expect(
      await data(
        posts.update({
          filterByTk: [1, 2, 9],
          filter: { status: 'draft' },
          values: { title: 'II' },
          fields: 'id,title',
        }),
      ),
    ).toEqual([{ id: 2, title: 'II' }])
    expect(await data(posts.update({ filterByTk: 9, values: { title: 'IX' } }))).toEqual([])

    expect(await data(posts.destroy({ filterByTk: 1, filter: { status: 'draft' } }))).toBe(0)
    expect(await data(posts.destroy({ filterByTk: 4 }))).toBe(1)
    expect(await data(posts.destroy({ filterByTk: [2, 3, 4] }))).toBe(2)
    expect((await db.list('Post')).items).toMatchObject([{ id: 1, title: 'One' }])
  })

  test('takes a filter or an array with bulk', async () => {
    const { sdk, db } = await start({ Post: { bulk: true }, Comment: { bulk: true } })
    const posts = sdk.resource('posts')
    expect(await ids(posts.create({ values: [{ title: 'Four' }, { title: 'Five' }] }))).toEqual([4, 5])
    expect(
      (await ids(posts.update({ filter: { title: { $startsWith: 'F' } }, values: { status: 'old' } }))).sort(),
    ).toEqual([4, 5])
    expect(
      await data(
        posts.update({
          values: [
            { id: 2, title: 'II' },
            { id: 9, title: 'IX' },
            { id: 1, title: 'I' },
          ],
          fields: 'title',
        }),
      ),
    ).toEqual([[{ title: 'II' }], [], [{ title: 'I' }]])
    expect(await data(posts.destroy({ filter: { status: 'old' } }))).toBe(2)
    expect(await data(sdk.resource('posts.comments', 1).destroy({ filter: { text: ['x', 'z'] } }))).toBe(true)
    expect((await db.list('Comment')).items.map(({ text }) => text)).toEqual(['y', 'z'])
  })

  test('works on a hasMany, and touches only the parent\'s records', async () => {
    const { sdk, db } = await start()
    const comments = sdk.resource('posts.comments', 1)
    expect(await data(comments.create({ values: { text: 'w' } }))).toEqual({ id: 4, text: 'w', postId: 1 })
    expect(await data(comments.get({ filterByTk: 3 }))).toBeNull()
    expect(await ids(comments.update({ filterByTk: [2, 3], values: { text: 'v' } }))).toEqual([2])
    expect(await data(comments.destroy({ filterByTk: 3 }))).toBe(false)
    expect(await data(comments.destroy({ filterByTk: 4 }))).toBe(true)
    expect((await comments.add({ values: [3] })).data).toEqual({})
    await comments.remove({ filterByTk: 1 })
    expect(await ids(comments.list())).toEqual([2, 3])
    await comments.set({ values: '1,2' })
    expect((await db.list('Comment')).items.map(({ text, postId }) => [text, postId])).toEqual([
      ['x', 1],
      ['v', 1],
      ['z', null],
    ])
  })

  test('works on a belongsToMany, with every spelling of the keys', async () => {
    const { sdk, db } = await start()
    const tags = sdk.resource('posts.tags', 1)
    for (const [action, params, linked] of [
      ['set', { values: ['b', 'c:d'] }, ['b', 'c:d']],
      ['add', { filterByTk: 'a' }, ['a', 'b', 'c:d']],
      ['remove', { filterByTks: ['a', 'c:d'] }, ['b']],
      ['add', { values: 'a,b' }, ['a', 'b']],
      ['toggle', { values: { tk: 'a' } }, ['b']],
      ['toggle', { values: ['a', 'b'] }, ['a']],
      ['set', { values: [] }, []],
      ['create', { values: { id: 'e' } }, ['e']],
    ]) {
      await tags[action](params)
      expect(await ids(tags.list()), `${action} ${JSON.stringify(params)}`).toEqual(linked)
    }
    expect(await data(tags.toggle({ filterByTk: 'a' }))).toBe('ok')
    expect(await data(tags.update({ filterByTk: 'e', values: { name: 'E' } }))).toEqual([{ id: 'e', name: 'E' }])
    expect(await data(tags.get({ filterByTk: 'e' }))).toEqual({ id: 'e', name: 'E' })
    await tags.destroy({ filterByTk: ['b', 'e'] })
    expect((await db.list('Tag')).items.map(({ id }) => id)).toEqual(['a', 'b', 'c:d'])
    expect((await sdk.resource('posts.tags', 9).list()).data).toMatchObject({ data: [], meta: { count: 0 } })
  })

  test.each([
    ['belongsTo', 'posts.user', 'User', 'email'],
    ['hasOne', 'users.profile', 'Profile', 'bio'],
  ])('works on a %s', async (_, name, target, field) => {
    const { sdk, db } = await start()
    const one = sdk.resource(name, 1)
    await one.set({ filterByTk: 2 })
    expect(await data(one.update({ values: { [field]: 'changed' } }))).toMatchObject({ id: 2, [field]: 'changed' })
    await one.remove()
    expect(await data(one.get())).toBeNull()
    expect(await refusal(one.update({ values: {} }))).toMatchObject({ status: 404 })
    await one.create({ values: { [field]: 'new' } })
    expect(await data(one.get())).toMatchObject({ id: 3, [field]: 'new' })
    expect(await data(one.destroy({ filterByTk: 1 }))).toBe(false)
    expect(await data(one.destroy())).toBe(true)
    expect((await db.list(target)).items.map(({ id }) => id)).toEqual([1, 2])
    expect(await data(sdk.resource(name, 9).get())).toBeNull()
  })

  test('calls custom and registered actions by name', async () => {
    const customOperations = {
      publish: {
        loadEntity: true,
        input: z.object({ status: z.string() }),
        handler: ({ db, entity, input }) => db.update('Post', entity.id, input),
      },
      stats: {
        method: 'GET',
        input: z.strictObject({ top: z.number() }),
        handler: ({ input }) => ({ rows: [input.top], count: 7 }),
      },
    }
    const actions = {
      'ping': () => {},
      'posts.tags:echo': ({ action }) => [action.resourceOf, action.params.filterByTk],
    }
    const { sdk } = await start({ Post: { customOperations } }, { actions })
    const posts = sdk.resource('posts')
    expect(await data(posts.publish({ filterByTk: 2, values: { status: 'live' } }))).toMatchObject({
      id: 2,
      status: 'live',
    })
    expect(await refusal(posts.publish({ filterByTk: 9, values: { status: 'live' } }))).toMatchObject({ status: 404 })
    expect((await posts.stats({ top: 3 })).data).toEqual({ data: [3], meta: { count: 7 } })
    expect((await posts.stats({ top: 3 }, { method: 'get' })).data.data).toEqual([3])
    expect((await sdk.resource('tags').ping()).data).toEqual({})
    expect(await data(sdk.resource('posts.tags', 1).echo({ filterByTk: ['a'] }))).toEqual([1, ['a']])
  })

  test('answers errors with NocoBase\'s statuses', async () => {
    const { sdk } = await start({ Tag: { auth: { default: { roles: ['admin'] } } } })
    expect(await refusal(sdk.resource('posts').create({ values: { title: '' } }))).toEqual({
      status: 400,
      message: expect.stringMatching(/^title: Too small/),
      code: 'too_small',
      propertyPath: '/title',
    })
    expect(await refusal(sdk.resource('users').create({ values: { email: 'ann@gmail.com' } }))).toEqual({
      status: 400,
      message: 'Another User has the same "email"',
      code: 'conflict',
    })
    expect(await refusal(sdk.resource('tags').list())).toMatchObject({ status: 401, code: 'EMPTY_TOKEN' })
    expect(await refusal(sdk.resource('tags', undefined, { 'x-user': 'u1' }).list())).toMatchObject({ status: 403 })
  })

  test.each([false, true])('refuses what could do harm, and changes nothing (bulk: %s)', async (bulk) => {
    const { sdk, db } = await start({ Post: { bulk }, Comment: { bulk } })
    const before = await snapshot(db)
    const values = { title: 'Lost', text: 'Lost' }
    const blank = [
      {},
      { filter: {} },
      { filter: { $and: [] } },
      { filterByTk: null },
      { filterByTk: '' },
      { forceUpdate: true },
    ]
    for (const resource of [sdk.resource('posts'), sdk.resource('posts.comments', 1)]) {
      for (const params of [...blank, { filterByTk: null, filter: { status: 'draft' } }]) {
        expect(await refusal(resource.update({ ...params, values }))).toMatchObject({ status: 400 })
        expect(await refusal(resource.destroy(params))).toMatchObject({ status: 400 })
      }
    }
    const [posts, tags] = [sdk.resource('posts'), sdk.resource('posts.tags', 1)]
    for (const [call, status, message] of [
      [() => posts.destroy({ filterByTk: 1 }, { method: 'get' }), 405, /GET is not allowed/],
      [() => tags.remove({ filterByTk: 'a' }, { method: 'get' }), 405, /GET is not allowed/],
      [() => posts.destory({ filterByTk: 1 }), 404, /no action "destory". Did you mean "destroy"/],
      [() => posts.move({ sourceId: 1, targetId: 2 }), 404, /no action "move"/],
      [() => sdk.resource('posts.nope', 1).list(), 404, /no resource "posts.nope"/],
      [() => sdk.resource('posts.comments', 1).toggle({ values: [1] }), 404, /no action "toggle"/],
      [() => posts.update({ filterByTk: [1, 2], values: { title: '' } }), 400, /^title/],
      [() => posts.update({ values: [{ id: 1, title: 'I' }, { title: 'II' }] }), 400, bulk ? /^1.id/ : /filterByTk/],
      [() => posts.update({ values: [{ id: 1, title: 'I' }, { id: 1 }] }), 400, bulk ? /already/ : /filterByTk/],
      [() => posts.list({ filter: { title: { $col: 'status' } } }), 400, /\$col/],
      [() => tags.set(), 400, /Name the records/],
      [() => tags.set({ values: ['a', 'nope'] }), 400, /no such Tag/],
      [() => tags.add({ values: [['c:d', { note: 'x' }]] }), 400, /junction/],
      [() => sdk.resource('posts.user', 1).set({ values: [1, 2] }), 400, /holds one record/],
      ...bulk ? [] : [[() => posts.destroy({ filter: { status: 'draft' } }), 400, /takes no filter/]],
      ...bulk ? [] : [[() => posts.create({ values: [{ title: 'Four' }] }), 400, /must be a JSON object/]],
    ]) {
      expect(await refusal(call()), String(call)).toMatchObject({ status, message: expect.stringMatching(message) })
    }
    expect(await snapshot(db)).toEqual(before)
  })
})

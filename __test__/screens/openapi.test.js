import { expect, it } from 'vitest'
import { z } from 'zod'
import { onSqlite } from '../access/backends.js'
import { contractOf } from '../openapi/contract.js'
import { blog, records } from './blog.js'

it('the document describes computed fields, aggregates, PUT, restore and the values of an update', async () => {
  const resources = blog({
    Post: {
      fields: { deletedAt: z.date().optional() },
      computed: { best: { max: 'comments.score' }, shout: { schema: z.object({ text: z.string() }), get: () => ({ text: '!' }) } },
      relationships: { tags: { connectBy: 'name' } },
      aggregate: true,
      upsert: true,
      softDelete: 'deletedAt',
    },
  })
  const { hydro } = await onSqlite.start({ resources, dialects: ['rest', 'actions'] }, records)
  const { document, send } = await contractOf(hydro)
  await send(200, 'GET /api/posts')
  await send(200, 'GET /api/posts/_aggregate?groupBy=userId,deletedAt:year&sum=views&max=best')
  await send(200, 'GET /api/posts:aggregate?groupBy=userId')
  await send(201, 'PUT /api/posts/d', { title: 'D' })
  await send(200, 'PUT /api/posts/d', { title: 'E', tags: [{ name: 'go' }] })
  await send(200, 'PATCH /api/posts/d', { views: { $inc: 1 }, summary: null })
  await send(204, 'DELETE /api/posts/d')
  await send(200, 'POST /api/posts/d/restore')
  await send(409, 'POST /api/tags', { name: 'go' })

  expect(document.components.schemas.Post.properties).toMatchObject({ best: { readOnly: true }, shout: { type: 'object' } })
  const { operationId, parameters } = document.paths['/api/posts/_aggregate'].get
  expect(operationId).toBe('aggregatePosts')
  expect(parameters.find(({ name }) => name === 'sum').schema.items.enum).toEqual(['views', 'best'])
  expect(parameters.map(({ name }) => name)).toContain('deleted')
  expect(document.paths['/api/posts/{id}'].put.operationId).toBe('upsertPost')
})

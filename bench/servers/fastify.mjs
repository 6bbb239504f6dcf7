import Fastify from 'fastify'
import { validatorCompiler } from 'fastify-type-provider-zod'
import { listQuery, pagingHeaders, searchOf } from '../library/by-hand.mjs'
import { addBook, findBooks } from '../library/memory.mjs'
import { book } from '../library/schemas.mjs'

// There are no response schemas: Zod would check every answer, which is slower and which hydro doesn't do.
const app = Fastify().setValidatorCompiler(validatorCompiler)

app.get('/api/books', { schema: { querystring: listQuery } }, (request, reply) => {
  const search = searchOf(request.query)
  const { items, total } = findBooks(search)
  reply.headers(pagingHeaders(search, total)).send(items)
})

app.post('/api/books', { schema: { body: book } }, (request, reply) => {
  const created = addBook(request.body)
  reply.code(201).header('location', `/api/books/${created.id}`).send(created)
})

await app.listen({ port: Number(process.env.PORT), host: process.env.HOST })

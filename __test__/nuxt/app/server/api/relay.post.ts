export default defineEventHandler(async event => $fetch('/api/books', { method: 'POST', body: await readBody(event) }))

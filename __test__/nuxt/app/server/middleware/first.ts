export default defineEventHandler(async (event) => {
  if (getHeader(event, 'x-read-body')) await readBody(event)
  if (getHeader(event, 'x-read-session')) await getUserSession(event)
  if (getHeader(event, 'x-refuse')) throw createError({ statusCode: 429 })
})

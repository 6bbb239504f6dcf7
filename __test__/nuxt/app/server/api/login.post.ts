export default defineEventHandler(async event => setUserSession(event, { user: await readBody(event) }))

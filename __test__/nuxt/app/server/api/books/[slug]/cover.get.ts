export default defineEventHandler(event => ({ own: getRouterParam(event, 'slug') }))

export default defineEventHandler(() => ({ own: 'health' }))

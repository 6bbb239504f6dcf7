export default defineEventHandler(() => ({ own: 'shelves' }))

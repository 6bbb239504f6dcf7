import { applyQuery, defineResource } from '#hydro'
import { z } from 'zod'

const genres = [
  { id: 'adventure', name: 'Adventure' },
  { id: 'drama', name: 'Drama' },
  { id: 'gothic', name: 'Gothic' },
  { id: 'mystery', name: 'Mystery' },
  { id: 'romance', name: 'Romance' },
  { id: 'science-fiction', name: 'Science fiction' },
]

// A provider reads from anywhere: this array, your own database, another API. With no processor, it is read-only.
export default defineResource({
  name: 'Genre',
  schema: z.object({ id: z.string(), name: z.string() }),
  filters: ['name'],
  auth: { default: 'public' },

  provider: {
    appliesWhere: true,
    list: ({ query }) => applyQuery(genres, query),
    get: ({ params }) => genres.find(genre => genre.id === params.id),
  },
})

import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Visitor',
  schema: z.object({ cookie: z.string().nullable(), tag: z.string().nullable(), socket: z.boolean() }),
  provider: {
    list: ({ request }) => [{ cookie: request.headers.get('cookie'), tag: request.headers.get('if-none-match'), socket: !!request.ip }],
  },
})

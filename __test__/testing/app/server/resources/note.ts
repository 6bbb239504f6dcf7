import { z } from 'zod'
import { defineResource, useHydro } from '#hydro'

let visits = 0

export default defineResource({
  name: 'Note',
  schema: z.object({ id: z.number().int(), title: z.string().min(1), slug: z.string(), ownerId: z.string() }),
  readOnly: ['slug', 'ownerId'],
  auth: { default: 'authenticated', operations: { update: { policy: 'owns' } } },
  hooks: {
    beforeCreate({ input, auth }) {
      Object.assign(input, { slug: slugify(input.title), ownerId: auth!.userId })
    },
  },
  customOperations: {
    visit: {
      async handler() {
        const uploads = useStorage('uploads')
        await uploads.setItem(`visit-${++visits}`, 'x')
        return {
          visits,
          notes: await useHydro().db.count('Note'),
          uploads: await uploads.getKeys(),
          mailer: useRuntimeConfig().mailer,
          env: process.env.NODE_ENV,
        }
      },
    },
  },
})

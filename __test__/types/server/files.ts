import { defineResource, type StoredFile, useHydro } from '#hydro'
import { z } from 'zod'

export const poster = defineResource({
  name: 'Poster',
  schema: z.object({ id: z.string() }),
  files: { picture: {} },
  hooks: { afterCreate: ({ db, result }) => db.posters.update(result.id, { picture: null }) },
})

declare module '@muffe/hydro/core' {
  interface HydroResources { posters: typeof poster }
}

const { db, as } = useHydro()
const { picture } = await as(null).posters.upload('1', 'picture', Buffer.from('bytes'))
;(await db.posters.findOne({ 'picture.size': { $gt: 1 } }))!.picture satisfies StoredFile | undefined
// @ts-expect-error Only an upload sets a file.
await db.posters.update('1', { picture })

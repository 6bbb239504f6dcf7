import { createClient, type StoredFile } from '@muffe/hydro/client'
import { defineResource } from '@muffe/hydro/core'
import { z } from 'zod'

export const album = defineResource({
  name: 'Album',
  schema: z.object({ id: z.string(), title: z.string() }),
  files: { cover: { types: ['image/*'], maxBytes: 1000 }, booklet: {} },
  columns: { cover: 'cover_file' },
  auth: { fields: { booklet: { read: ({ entity }) => entity?.booklet?.type === 'application/pdf' } } },
  hooks: {
    beforeUpdate({ input, entity }) {
      entity.cover satisfies StoredFile | undefined
      if (input.cover) input.cover.name = entity.title
      // @ts-expect-error There is no such file.
      void entity.poster
    },
  },
})
export const artist = defineResource({ name: 'Artist', schema: z.object({ id: z.string() }) })

// @ts-expect-error The option is `maxBytes`.
defineResource({ name: 'Song', schema: z.object({ id: z.string() }), files: { audio: { maxSize: 1 } } })

const api = createClient<[typeof album, typeof artist]>({ baseURL: '' })
const uploaded = await api.albums.upload('1', 'cover', new Blob(), { onProgress: ({ loaded, total }) => loaded / total })
uploaded.cover satisfies StoredFile | undefined
// @ts-expect-error A record may lack its file.
void uploaded.cover.url
await api.albums.removeFile('1', 'booklet')
await api.albums.list({ where: { 'cover.size': { $gt: 1 }, 'booklet': null }, sort: '-cover.size', fields: ['cover.url'] })

// @ts-expect-error It is no file.
await api.albums.upload('1', 'title', new Blob())
// @ts-expect-error An artist has no files.
void api.artists.upload
// @ts-expect-error A body can't set a file.
await api.albums.update('1', { cover: uploaded.cover })
// @ts-expect-error The URL isn't stored.
await api.albums.list({ sort: 'cover.url' })

import type { StoredFile } from '../../api/file.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { SourceOperation } from '../app/source.js'
import { type FileCell, fileUrl } from '../values/file-keys.js'

/** A cell as its record shows it, with a URL that holds for the request's client. */
export function fileOf(
  { request: { app, base } }: SourceOperation,
  { path }: ResourceModel,
  id: unknown,
  field: string,
  { key, name, type, size }: FileCell,
): StoredFile {
  const record = `${app.publicBase({ base })}${app.settings.prefix}/${path}/${encodeURIComponent(String(id))}`
  return { name, type, size, url: fileUrl(record, field, key) }
}

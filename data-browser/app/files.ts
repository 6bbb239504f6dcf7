/** A record's files. They are fetched, and not linked to, because a link would lack the caller's headers. */
import { createClient } from '../../module/client/index.js'
import type { UploadOptions } from '../../module/client/upload.js'
import type { AdminResource } from '../../module/protocol/admin.js'
import { API_URL, download, messageOf, pathOfRecord, send } from './api.js'
import { callerHeaders } from './caller.js'
import { toast } from './dialogs.js'

export interface StoredFile {
  name: string
  type: string
  size: number
  url: string
}

/** One file field of one record. */
export interface FilePlace {
  resource: AdminResource
  id: string
  field: string
}

type Upload = (id: string, field: string, file: File, options: UploadOptions) => Promise<unknown>
type Uploads = Record<string, { upload: Upload }>

// The client reports progress only if it has no `fetch` of the page's.
const uploads = createClient({ baseURL: API_URL, headers: () => callerHeaders.value }) as unknown as Uploads

const pathOf = ({ resource, id, field }: FilePlace) => `${pathOfRecord(resource, id)}/${field}`

export const fetchFile = (place: FilePlace): Promise<Blob> => send('GET', pathOf(place)).then(response => response.blob())

export function saveFile(place: FilePlace, name: string): void {
  fetchFile(place).then(blob => download([blob], name), (error: unknown) => toast(messageOf(error), { failed: true }))
}

/** Null removes the file. */
export async function writeFile(place: FilePlace, file: File | null, options: UploadOptions): Promise<void> {
  await (file ? uploads[place.resource.path]!.upload(place.id, place.field, file, options) : send('DELETE', pathOf(place)))
}

/** Sends a file, and tells how far it has come. */
import type { Connection, RequestOptions } from './request.js'

export type FileContent = Blob | ArrayBuffer | ArrayBufferView

/** In bytes. */
export interface UploadProgress {
  loaded: number
  total: number
}

export interface UploadOptions extends RequestOptions {
  /** A `File`'s own name, unless set. */
  name?: string
  /** A browser reports as the bytes go out. Elsewhere, or with a `fetch` of your own, only the start and the end. */
  onProgress?: (progress: UploadProgress) => void
}

type Report = (progress: UploadProgress) => void
type Fetch = NonNullable<Connection['fetch']>

export function isFileContent(value: unknown): value is FileContent {
  return value instanceof Blob || value instanceof ArrayBuffer || ArrayBuffer.isView(value)
}

/** Without a type, which the server wouldn't go by, and which a body parser in front of it might act on. */
export function asBlob(content: FileContent): Blob {
  return new Blob([content as BlobPart])
}

export function reportingFetch(own: Fetch | undefined, total: number, report: Report): Fetch {
  return async (url, init) => {
    let latest = -1
    const advance = (loaded: number): void => {
      if (loaded > latest) report({ loaded: latest = loaded, total })
    }
    advance(0)
    const response = await (own || typeof XMLHttpRequest === 'undefined'
      ? (own ?? fetch)(url, init)
      : sendWithEvents(url, init, advance))
    if (response.ok) advance(total)
    return response
  }
}

/** `fetch` tells nothing of an upload's progress. This fails as `fetch` would. */
function sendWithEvents(url: string, init: RequestInit, advance: (loaded: number) => void): Promise<Response> {
  const { method, headers, body, signal } = init
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted()
    const request = new XMLHttpRequest()
    const abort = (): void => request.abort()
    request.open(method!, url)
    new Headers(headers).forEach((value, name) => request.setRequestHeader(name, value))
    request.upload.onprogress = ({ loaded }) => advance(loaded)
    request.onload = () => {
      const { status, statusText, responseText } = request
      const type = request.getResponseHeader('content-type') ?? ''
      resolve(new Response(responseText || null, { status, statusText, headers: { 'content-type': type } }))
    }
    request.onerror = () => reject(new TypeError('The upload got no answer.'))
    request.onabort = () => reject(signal?.reason)
    request.onloadend = () => signal?.removeEventListener('abort', abort)
    signal?.addEventListener('abort', abort)
    request.send(body as Blob)
  })
}

/** Receives a file, as the body itself or as the one file of a form. */
import { HydroError, isHydroError } from '../../api/errors.js'
import type { Body, Incoming } from '../../transport/exchange.js'
import type { ReceivedFile } from '../context/input.js'

/** Room for a form's boundaries and headers. */
const FORM_OVERHEAD = 16 * 1024

export async function receiveFile(incoming: Incoming, maxBytes: number): Promise<ReceivedFile> {
  if (incoming.header('content-range') !== undefined) {
    throw new HydroError(400, 'Bad Request', 'An upload can\'t be resumed. Send the whole file, without a Content-Range')
  }
  const isForm = /^\s*multipart\/form-data/i.test(incoming.header('content-type') ?? '')
  const body = await incoming.body(maxBytes + (isForm ? FORM_OVERHEAD : 0)).catch((error: unknown) => {
    throw isHydroError(error) && error.status === 413 ? tooLarge(maxBytes) : error
  })
  if (body.isRewritten) {
    throw unsupported('A body parser in front of hydro has read the file. Send it as application/octet-stream')
  }
  if (!/^(?:identity)?$/i.test(body.encoding ?? '')) throw unsupported('Send the file without a Content-Encoding')
  const { bytes, name } = isForm ? await fileInForm(body) : { bytes: body.bytes, name: '' }
  if (bytes.length > maxBytes) throw tooLarge(maxBytes)
  const query = new URLSearchParams(/\?.*/s.exec(incoming.url)?.[0])
  return { bytes, name: query.get('name') ?? name }
}

async function fileInForm({ bytes, type }: Body): Promise<ReceivedFile> {
  const form = await new Response(bytes as BodyInit, { headers: { 'content-type': type! } }).formData().catch(() => {
    throw new HydroError(400, 'Bad Request', 'The body is not the form that its Content-Type declares')
  })
  const files: File[] = []
  // For a file input that was left empty, a browser sends a part with no name and no bytes.
  form.forEach(part => typeof part === 'string' || (part.name === '' && part.size === 0) || files.push(part))
  if (files.length !== 1) {
    throw new HydroError(400, 'Bad Request', `The form must have one file, and it has ${files.length}`)
  }
  return { bytes: Buffer.from(await files[0]!.arrayBuffer()), name: files[0]!.name }
}

function tooLarge(maxBytes: number): Error {
  return new HydroError(413, 'Payload Too Large', `The file is larger than the limit of ${maxBytes} bytes (maxBytes)`)
}

function unsupported(detail: string): Error {
  return new HydroError(415, 'Unsupported Media Type', detail)
}

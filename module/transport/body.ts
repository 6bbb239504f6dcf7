import type { IncomingMessage } from 'node:http'
import { HydroError } from '../api/errors.js'
import type { Body } from './exchange.js'

/** How long the rest of a refused body is discarded. Closing at once would reset the connection and lose the 413. */
const LINGER_MS = 5000
const FORM = /^(?:application\/x-www-form-urlencoded|multipart\/)/i

export const NO_BYTES = new Uint8Array()

const tooLarge = (limit: number) =>
  new HydroError(
    413,
    'Payload Too Large',
    `The request body is larger than the limit of ${limit} bytes (limits.bodyBytes)`,
  )

const cutShort = () =>
  new HydroError(400, 'Bad Request', 'The connection closed before the request body was complete')

export function within(limit: number, bytes: Uint8Array): Uint8Array {
  if (bytes.length > limit) throw tooLarge(limit)
  return bytes
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export function asSent({ headers }: IncomingMessage, bytes: Uint8Array): Body {
  return { bytes, type: headers['content-type'], encoding: headers['content-encoding'] }
}

/** Reads a request's body. If a parser got there first, `parsed` is its value and `text` the source it kept. */
export function nodeBody(request: IncomingMessage, limit: number, parsed: unknown, text?: unknown): Promise<Body> {
  return request.readableDidRead || request.readableEnded
    ? fromParser(request, limit, parsed, text)
    : readRequest(request, limit)
}

/** Joins chunks as they come. Kept apart, those of a body sent byte by byte would take a hundred times its size. */
class Chunks {
  size = 0
  readonly #joined: Uint8Array[] = []
  readonly #recent: Uint8Array[] = []

  add(chunk: Uint8Array): void {
    this.size += chunk.length
    if (this.#recent.push(chunk) === 1024) this.#joined.push(Buffer.concat(this.#recent.splice(0)))
  }

  /** Gives all the bytes, and keeps none. */
  take(): Uint8Array {
    if (this.#recent.length === 1 && this.#joined.length === 0) return this.#recent.pop()!
    return Buffer.concat(this.#joined.splice(0).concat(this.#recent.splice(0)))
  }
}

function readRequest(request: IncomingMessage, limit: number): Promise<Body> {
  return new Promise((resolve, reject) => {
    if (request.destroyed) return reject(cutShort())
    let chunks = new Chunks()
    const refuse = () => {
      request.off('data', collect)
      chunks = new Chunks()
      discard(request)
      reject(tooLarge(limit))
    }
    const collect = (chunk: Buffer) => {
      chunks.add(chunk)
      if (chunks.size > limit) refuse()
    }
    if (Number(request.headers['content-length']) > limit) return refuse()
    request
      .on('data', collect)
      .on('end', () => resolve(asSent(request, chunks.take())))
      .on('close', () => request.readableEnded || reject(cutShort()))
      .resume()
  })
}

function discard(request: IncomingMessage): void {
  const timer = setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref()
  request.once('close', () => clearTimeout(timer)).resume()
}

async function fromParser(request: IncomingMessage, limit: number, parsed: unknown, text: unknown): Promise<Body> {
  // Parsers turn an empty body into `{}`.
  if (!request.readableDidRead && (parsed === undefined || request.headers['content-length'] === '0')) {
    return asSent(request, NO_BYTES)
  }
  // The parser has unpacked the body, and has decoded it unless it left bytes.
  const declared = request.headers['content-type']
  if (parsed instanceof Uint8Array) return { bytes: within(limit, parsed), type: declared }
  const type = declared?.split(';', 1)[0]
  return { bytes: within(limit, Buffer.from(textOf(parsed, type, text))), type, isRewritten: true }
}

function textOf(parsed: unknown, type = '', original: unknown): string {
  if (parsed === undefined) {
    throw new Error('A middleware in front of hydro read the request body and kept no copy of it')
  }
  if (typeof parsed === 'string') return parsed
  // JSON that was read as a form is one garbled key, which validation would strip in silence.
  if (FORM.test(type)) {
    if (typeof original === 'string') return original
    throw new HydroError(
      415,
      'Unsupported Media Type',
      'The body was read as a form. Send JSON with Content-Type: application/json',
    )
  }
  try {
    return JSON.stringify(parsed)
  } catch (error) {
    throw error instanceof RangeError
      ? new HydroError(400, 'Bad Request', 'The request body is nested too deeply')
      : error
  }
}

export async function readStream(stream: AsyncIterable<Uint8Array>, limit: number): Promise<Uint8Array> {
  const chunks = new Chunks()
  try {
    for await (const chunk of stream) {
      chunks.add(chunk)
      if (chunks.size > limit) break
    }
  } catch {
    if (chunks.size <= limit) throw cutShort()
  }
  if (chunks.size > limit) throw tooLarge(limit)
  return chunks.take()
}

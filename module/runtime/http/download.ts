/**
 * `GET` on the route of a file. It is the record's own `get`, so the caller is sent the bytes only if that answer has
 * the file's URL. A file that they may not read is the same 404 as none.
 */
import { HydroError, NotFoundError } from '../../api/errors.js'
import { planDownload } from '../../engine/index.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import type { RootOperation } from '../context/root.js'
import { run } from '../operations/run.js'
import { cellOf, type FileCell } from '../values/file-keys.js'
import { isPlainObject } from '../values/records.js'
import { expose } from './answer.js'
import { failure } from './failure.js'

/** Each new attempt takes another request that replaced this very file. */
const MAX_ATTEMPTS = 10

export async function download(start: () => RootOperation, incoming: Incoming): Promise<Outgoing | Response> {
  let missing: string | undefined
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const operation = start()
    const { value } = await run(operation)
    if (value instanceof Response) return value
    const cell = readableCell(operation, value)
    if (cell.key === missing) {
      throw new Error(`The storage lacks the bytes of "${operation.plan.file}" of a ${operation.resource.name}: ${missing}.`)
    }
    const outgoing = await answerWith(operation.request.app, cell, incoming)
    if (outgoing) return outgoing
    // The file may have been replaced or removed since its record was read.
    missing = cell.key
  }
  throw new HydroError(503, 'Service Unavailable', 'The file is being replaced too often to be read')
}

function readableCell({ plan, resource, entity, params }: RootOperation, answer: unknown): FileCell {
  const field = plan.file!
  // A middleware may have put the record in an envelope, or answered with no record loaded.
  const isEnvelope = isPlainObject(answer) && !(resource.model.idField in answer)
  for (const record of [answer, ...isEnvelope ? Object.values(answer) : []].filter(isPlainObject)) {
    const cell = cellOf((entity ?? record)[field])
    if (cell && showsUrl(record[field], cell, record === answer)) return cell
  }
  throw new NotFoundError(`${resource.name} "${params.id}" has no "${field}".`)
}

/**
 * A hook may give a file another URL, or reduce it to its URL. Only the key tells that from a placeholder, and a
 * record in an envelope from a related one.
 */
function showsUrl(shown: unknown, { key }: FileCell, isOwnField: boolean): boolean {
  const url = isPlainObject(shown) ? shown.url : shown
  if (typeof url !== 'string' || url === '') return false
  return url.includes(key) || (isOwnField && isPlainObject(shown))
}

/** Undefined if the storage lacks the bytes. */
async function answerWith(app: App, cell: FileCell, incoming: Incoming): Promise<Outgoing | undefined> {
  const [range, ifRange, ifNoneMatch] = ['range', 'if-range', 'if-none-match'].map(name => incoming.header(name))
  const { status, headers, bytes: part } = planDownload({ ...cell, range, ifRange, ifNoneMatch })
  expose(headers, incoming, 'ETag, Content-Disposition, Content-Range, Accept-Ranges')
  if (status === 416) {
    const refusal = failure(new HydroError(416, 'Range Not Satisfiable', `The file has ${cell.size} bytes`), incoming, app)
    return { ...refusal, headers: { ...refusal.headers, ...headers } }
  }
  if (!part) return { status, headers }
  if (incoming.method === 'HEAD') return { status, headers: { ...headers, 'content-length': String(part[1] - part[0]) } }
  const bytes = await app.files.read(cell.key)
  if (bytes && bytes.length !== cell.size) {
    throw new Error(`The storage has ${bytes.length} bytes for the file ${cell.key}, and ${cell.size} were uploaded.`)
  }
  return bytes && { status, headers, body: Buffer.from(bytes.buffer, bytes.byteOffset + part[0], part[1] - part[0]) }
}

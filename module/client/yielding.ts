/** The built-in calls that give way to a custom operation of the same name, which the client may not know of. */
import type { Id, Page } from '../api/context.js'
import type { MaybePromise } from '../utils/maybe.js'
import { HydroError } from './error.js'
import { hasOperation, type Outline } from './outline.js'
import { pageIn } from './pages.js'
import { aggregateQuery, isPlain, type Query } from './query.js'
import { isId, segment, type Sending } from './request.js'
import { type FileContent, isFileContent, type UploadOptions } from './upload.js'

type Call = (...args: unknown[]) => Promise<unknown>

export interface Routes {
  outline: () => MaybePromise<Outline>
  read: (rest: string, options?: Sending) => Promise<Response>
  upsert: (id: Id, data: unknown, options?: Sending) => Promise<unknown>
  upload: (id: Id, field: string, file: FileContent, options?: UploadOptions) => Promise<unknown>
  removeFile: (id: Id, field: string, options?: Sending) => Promise<unknown>
  operation: (key: string) => Call
}

const hasStatus = (error: unknown, status: number) => error instanceof HydroError && error.status === status

/** A read does no harm, so the built-in route is tried first. */
export function aggregate({ outline, read, operation }: Routes): Call {
  const custom = operation('aggregate')
  const builtIn = async (query?: Query): Promise<Page<unknown>> => {
    const page = await pageIn(await read(`/_aggregate${aggregateQuery(query)}`, query), false)
    if (Array.isArray(page.items)) return page
    // Where there is no such route, `_aggregate` is taken for an id, and a provider may have a record for any id.
    throw new HydroError({ status: 404, title: 'Not Found', detail: 'This resource has no aggregate.' })
  }
  let found: boolean | undefined

  return async (...args) => {
    const query = args[0] as Query | undefined
    const listed = hasOperation(await outline(), 'aggregate')
    const fits = args.length < 2 && (query === undefined || isPlain(query))
    if (listed ?? (found || !fits)) return custom(...args)
    try {
      const page = await builtIn(query)
      found = false
      return page
    } catch (refusal) {
      if (listed === false || found === false || hasRequestOptions(query)) throw refusal
      // Any status may have come from the rule or the provider of `get`. A 405 here says that there is no operation.
      const result = await custom(...args).catch((error) => {
        throw hasStatus(error, 405) ? refusal : error
      })
      found = true
      return result
    }
  }
}

/** A write can't be tried out, since the app may have a PUT of its own there. So the first call asks with a GET. */
export function upsert({ outline, read, upsert: builtIn, operation }: Routes): Call {
  const custom = operation('upsert')
  let found: boolean | undefined

  return async (...args) => {
    const [id, data, options] = args as [Id, unknown, Sending?]
    const fits = isId(id) && Object(data) === data
    // Before anything is awaited, so that a form that is cleared at once is sent as it was.
    const copy: unknown = fits ? JSON.parse(JSON.stringify(data)) : data
    const listed = hasOperation(await outline(), 'upsert')
    if (listed ?? !fits) return custom(...args)
    const isCustom = listed ?? (found ??= await hasItemOperation(read, id, 'upsert', options))
    return (isCustom ? custom : builtIn)(id, copy, options)
  }
}

/** No operation takes a file as its third argument. */
export function upload({ outline, upload: builtIn, operation }: Routes): Call {
  const custom = operation('upload')
  return async (...args) => {
    if (isFileContent(args[2])) return builtIn(...args as Parameters<Routes['upload']>)
    if (hasOperation(await outline(), 'upload') !== false) return custom(...args)
    throw new TypeError('upload() takes an id, the name of a field, and a File, a Blob or bytes.')
  }
}

/** As with `upsert`, the first call may have to ask. */
export function removeFile({ outline, read, removeFile: builtIn, operation }: Routes): Call {
  const custom = operation('removeFile')
  let found: boolean | undefined
  return async (...args) => {
    const [id, field, options] = args as [Id, string, Sending?]
    if (!isId(id) || typeof field !== 'string') return custom(...args)
    const isCustom = hasOperation(await outline(), 'removeFile')
      ?? (found ??= await hasItemOperation(read, id, 'removeFile', options))
    return (isCustom ? custom : builtIn)(id, field, options)
  }
}

/** A GET of an operation's URL is a 405 if there is such an operation. */
async function hasItemOperation(read: Routes['read'], id: Id, key: string, { headers, signal }: Sending = {}): Promise<boolean> {
  try {
    // A success comes from something else than an operation, such as the page of a single-page app.
    await (await read(`${segment(id)}/${key}`, { headers, signal })).arrayBuffer()
    return false
  } catch (error) {
    if (hasStatus(error, 404) || hasStatus(error, 405)) return hasStatus(error, 405)
    throw error
  }
}

/** Both are the same request. They differ in the second argument: an operation has its input there. */
export function restore({ outline, operation }: Routes): Call {
  const post = operation('restore')
  return async (...args) => {
    const [id, options] = args
    const fits = args.length === 2 && isId(id) && hasRequestOptions(options)
      && Object.keys(options).every(key => key === 'headers' || key === 'signal')
    if (hasOperation(await outline(), 'restore') ?? !fits) return post(...args)
    // Without an id, this would be a POST to the collection.
    segment(id)
    return post(id, undefined, options)
  }
}

/** Whether `headers` or `signal` is what a call takes, and so no part of an operation's input. */
function hasRequestOptions(value: unknown): value is Query {
  if (!isPlain(value)) return false
  const { headers, signal } = value
  return signal instanceof AbortSignal || headers instanceof Headers
    || (Array.isArray(headers) && headers.length > 0 && headers.every(pair => Array.isArray(pair) && pair.length === 2))
    || (isPlain(headers) && Object.values(headers).every(each => typeof each === 'string'))
}

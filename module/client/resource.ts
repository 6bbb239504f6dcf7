import type { Id } from '../api/context.js'
import type { MaybePromise } from '../utils/maybe.js'
import { type Outline, trimmed } from './outline.js'
import { everyRecord, pageIn } from './pages.js'
import { inputQuery, type Query, readQuery, writeQuery } from './query.js'
import { isId, type OwnConnection, request, type RequestOptions, segment, type Sending } from './request.js'
import { asBlob, type FileContent, reportingFetch, type UploadOptions } from './upload.js'
import { LazyLive, watchCalls } from './watch.js'
import { aggregate, removeFile, restore, type Routes, upload, upsert } from './yielding.js'

export interface Host extends OwnConnection {
  outline: (path: string) => MaybePromise<Outline>
  /** Hears of each write that succeeded. */
  written?: (path: string, deleted?: Id) => void
}

type Reading = Query & RequestOptions & Pick<Sending, 'ifNoneMatch'>

export function resources(host: Host): object {
  const live = new LazyLive(host)
  return lazily({}, path => resource(host, live, path))
}

function resource(host: Host, live: LazyLive, path: string): object {
  const outline = () => host.outline(path)
  const read = (rest: string, options?: Sending) => request(host, 'GET', path + rest, undefined, options)
  const write = async (method: string, rest: string, body: unknown, options?: Sending, deleted?: Id) => {
    const response = await request(host, method, path + rest, body, options)
    host.written?.(path, deleted)
    live.catchUp()
    return response
  }
  const create = (data: unknown, options?: Sending) => write('POST', '', data, options)
  const single = {
    get: async (id: Id, query?: Reading) => read(segment(id) + readQuery(query), query),
    create,
    update: async (id: Id, data: unknown, options?: Sending) => write('PATCH', segment(id), data, options),
    upsert: async (id: Id, data: unknown, options?: Sending) => write('PUT', segment(id), data, options),
  }
  const answering = (unwrap: (response: Response) => unknown) => Object.fromEntries(Object.entries(single).map(
    ([name, send]) => [name, (...args: [never, never, never]) => send(...args).then(unwrap)],
  ))
  const list = async (query: Reading = {}) => pageIn(await read(readQuery(query), query), query.cursor != null)

  const operation = (key: string) => async (...args: unknown[]) => {
    const route = (await outline()).operations?.[key] || {}
    const { method = 'POST', path: end = key, scope = isId(args[0]) ? 'item' : 'collection' } = route
    const rest = `${scope === 'item' ? segment(args.shift()) : ''}/${trimmed(end)}`
    const [input, options] = args as [unknown, RequestOptions?]
    return resultOf(await (method === 'GET'
      ? read(rest + inputQuery(input), options)
      : write(method, rest, input, options)))
  }

  const sendFile = async (id: Id, field: string, content: FileContent, options: UploadOptions = {}) => {
    const { name = (content as Partial<File>).name, onProgress } = options
    const file = asBlob(content)
    const query = name ? `?${new URLSearchParams({ name })}` : ''
    const fetch = onProgress ? reportingFetch(host.fetch, file.size, onProgress) : host.fetch
    const url = path + segment(id) + segment(field) + query
    const response = await request({ ...host, fetch }, 'PUT', url, undefined, { ...options, file })
    host.written?.(path)
    return resultOf(response)
  }

  const routes: Routes = {
    outline,
    read,
    operation,
    upsert: (...args) => single.upsert(...args).then(resultOf),
    upload: sendFile,
    removeFile: async (id, field, options) =>
      resultOf(await write('DELETE', segment(id) + segment(field), undefined, options)),
  }

  return lazily({
    ...answering(resultOf),
    aggregate: aggregate(routes),
    upsert: upsert(routes),
    restore: restore(routes),
    upload: upload(routes),
    removeFile: removeFile(routes),
    ...watchCalls(live, path, operation),
    withETag: answering(async response =>
      response.status === 304 ? null : { record: await resultOf(response), etag: response.headers.get('etag') }),
    list,
    iterate: (query?: Reading) => everyRecord(list, query, async () => (await outline()).cursors !== false),
    delete: async (id: Id, options?: Sending) => {
      await resultOf(await write('DELETE', segment(id), undefined, options, id))
    },
    createMany: (records: unknown[], options?: Sending) => create(records, options).then(resultOf),
    updateMany: async ({ where }: Query, data: unknown, options?: Sending) =>
      resultOf(await write('PATCH', writeQuery(where), data, options)),
    deleteMany: async ({ where }: Query, options?: Sending) =>
      resultOf(await write('DELETE', writeQuery(where), undefined, options)),
  }, operation)
}

/** An operation may answer with a `Response` of its own making, such as a file. That is handed over unread. */
function resultOf(response: Response): unknown {
  if (response.status === 204) return undefined
  return /^application\/(?:[\w.-]+\+)?json\b/i.test(response.headers.get('content-type') ?? '')
    ? response.json()
    : response
}

/** Makes each missing member on first use, except those that promises, JSON and Vue look for on any object. */
function lazily(members: Record<string, unknown>, make: (key: string) => unknown): object {
  const made = new Map<string, unknown>()
  return new Proxy(members, {
    get(_, key) {
      // This keeps Vue from making the client reactive.
      if (key === '__v_skip') return true
      if (typeof key === 'symbol' || key in members || /^(?:then$|toJSON$|__)/.test(key)) return members[key as string]
      if (!made.has(key)) made.set(key, make(key))
      return made.get(key)
    },
  })
}

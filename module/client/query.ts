export type Query = Record<string, unknown>

export const isPlain = (value: unknown): value is Query =>
  Object.prototype.toString.call(value) === '[object Object]' && typeof (value as Query).toJSON !== 'function'

/** The query string of a read. */
export function readQuery(query: Query = {}): string {
  const { where, sort, include, fields, search, page, itemsPerPage, cursor, deleted } = query
  const included = includes(include, '', 'include')
  return inputQuery({
    ...selection(where, deleted),
    ...given({ sort, include: included.map(([path]) => path), fields, search, page, itemsPerPage }),
    ...Object.fromEntries(included.map(([path, options]) => [`include[${path}]`, options])),
    // An empty cursor asks for the first page.
    cursor,
  })
}

const AGGREGATE_OPTIONS = ['groupBy', 'sum', 'avg', 'min', 'max', 'sort', 'search', 'page', 'itemsPerPage']

export function aggregateQuery(query: Query = {}): string {
  const options = Object.fromEntries(AGGREGATE_OPTIONS.map(name => [name, query[name]]))
  return inputQuery({ ...selection(query.where, query.deleted), ...given(options) })
}

/** The query string of a write by filter. A part that a read would leave out is an error here. */
export function writeQuery(where: unknown): string {
  const filter = pruned(where, 'where', (path) => {
    throw new TypeError(`${path} is undefined or empty. Without it, the write would reach more records.`)
  })
  return inputQuery({ filter: JSON.stringify(filter) })
}

/** The input of a GET operation, with brackets for whatever is nested. A URL has no way to say null. */
export function inputQuery(input: unknown): string {
  const params = new URLSearchParams()
  const add = (name: string, value: unknown): void => {
    if (value === null) return
    if (typeof value !== 'object') return params.append(name, String(value))
    for (const [key, member] of Object.entries(value)) add(name ? `${name}[${key}]` : key, member)
  }
  add('', JSON.parse(JSON.stringify(input ?? null)))
  const text = params.toString()
  return text && `?${text}`
}

function selection(where: unknown, deleted: unknown): Query {
  return { filter: readFilter(where, 'where'), deleted: deleted === 'only' ? deleted : undefined }
}

function readFilter(where: unknown, path: string): string | undefined {
  return JSON.stringify(pruned(where, path, () => undefined))
}

/** Each option as text, a list with commas. An empty one means nothing to the server, and is left out. */
function given(options: Query): Query {
  return Object.fromEntries(Object.entries(options)
    .map(([name, value]) => [name, [value ?? []].flat().join()])
    .filter(([, text]) => text))
}

/** The dotted path of each relationship that is included, with its options. `at` is the place that an error names. */
function includes(include: unknown, parent: string, at: string): [path: string, options?: Query][] {
  if (Array.isArray(include)) return include.flatMap(each => includes(each, parent, at))
  if (!isPlain(include)) return include ? String(include).split(',').map(path => [parent + path]) : []
  return Object.entries(include).flatMap(([name, options]) => {
    if (!options) return []
    const { where, sort, limit, fields, include: deeper } = options as Query
    return [
      [parent + name, { filter: readFilter(where, `${at}.${name}.where`), ...given({ sort, limit, fields }) }],
      ...includes(deeper, `${parent}${name}.`, `${at}.${name}.include`),
    ]
  })
}

/** A filter without its undefined parts, nor the groups that they leave empty. `onGap` hears of each. */
function pruned(value: unknown, path: string, onGap: (path: string) => undefined): unknown {
  if (value === undefined) return onGap(path)
  if (Array.isArray(value)) {
    const items = Array.from(value, (item, index) => pruned(item, `${path}.${index}`, onGap))
      .filter(item => item !== undefined)
    // An empty list of values is a condition, which nothing meets. An empty list of filters is none.
    return items.length > 0 || !/\.\$(?:and|or)$/.test(path) ? items : onGap(path)
  }
  if (isPlain(value)) {
    const entries = Object.entries(value)
      .map(([key, member]) => [key, pruned(member, `${path}.${key}`, onGap)])
      .filter(([, member]) => member !== undefined)
    return entries.length > 0 ? Object.fromEntries(entries) : onGap(path)
  }
  // JSON would turn NaN or an invalid date into null, and a Set or a function into nothing.
  if (value !== null && /^(?:null|undefined|\{\})$/.test(String(JSON.stringify(value)))) {
    throw new TypeError(`${path} is ${String(value)}, which a filter can't hold.`)
  }
  return value
}

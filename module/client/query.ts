export type Query = Record<string, unknown>

const isPlain = (value: unknown): value is Query =>
  Object.prototype.toString.call(value) === '[object Object]' && typeof (value as Query).toJSON !== 'function'

/** The query string of a read. */
export function readQuery({ where, cursor, ...rest }: Query = {}): string {
  const filter = where === undefined ? undefined : pruned(where, 'where', () => undefined)
  const { sort, include, fields, search, page, itemsPerPage } = rest
  // An empty value means nothing to the server, except that an empty cursor asks for the first page.
  const given = Object.entries({ sort, include, fields, search, page, itemsPerPage })
    .map(([name, value]) => [name, [value ?? []].flat().join()])
    .filter(([, text]) => text)
  return inputQuery({ filter: JSON.stringify(filter), ...Object.fromEntries(given), cursor })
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

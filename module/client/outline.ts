export interface Route {
  method?: string
  path?: string
  scope?: 'item' | 'collection'
}

/** What the client must know of a resource at run time. */
export interface Outline {
  /** The custom operations. `false` says that there is none of that name. */
  operations?: Record<string, Route | false>
  /** False where a cursor is sure to be refused. */
  cursors?: boolean
}

export const trimmed = (path: string): string => path.replace(/^\/+|\/+$/g, '')

/** Whether the resource has a custom operation of this name. Undefined if the outline doesn't tell. */
export function hasOperation({ operations = {} }: Outline, key: string): boolean | undefined {
  if (operations[key] !== undefined) return !!operations[key]
  // An operation that isn't listed is a POST at its key, so it can't exist if another one has that route.
  const taken = Object.values(operations)
    .some(route => route && (route.method ?? 'POST') === 'POST' && trimmed(route.path ?? '') === key)
  return taken ? false : undefined
}

import type { Taken } from '../../transport/h3.js'

/** One of the app's own routes, in Nitro's spelling. */
export interface AppRoute {
  route: string
  method?: string
}

const isVariable = (segment: string) => segment[0] === ':' || segment[0] === '*'
const segmentsOf = (path: string) => path.split('/').filter(Boolean)

/**
 * Tells which requests the app's own routes answer. A route wins over hydro if it spells out the segment after the
 * prefix, as `/api/books/:slug` does; a catch-all such as `/api/**` gets only what hydro leaves.
 */
export function takenBy(routes: AppRoute[], prefix: string): Taken {
  const depth = segmentsOf(prefix).length
  const rivals = routes.filter(({ route }) => {
    const segments = segmentsOf(route)
    return segments.length > depth && !segments.slice(0, depth + 1).some(isVariable)
  })
  if (!rivals.length) return () => false

  const patternFor = (method?: string) => {
    const paths = rivals.filter(rival => !rival.method || rival.method.toUpperCase() === method).map(pathPattern)
    return paths.length ? new RegExp(`^(?:${paths.join('|')})/?(?:\\?|$)`) : undefined
  }
  const anyMethod = patternFor()
  const methods = rivals.flatMap(({ method }) => method?.toUpperCase() ?? [])
  const patterns = new Map([...new Set(methods)].map(method => [method, patternFor(method)]))
  const matches = (method: string, path: string) => (patterns.get(method) ?? anyMethod)?.test(path) ?? false
  // HEAD would otherwise show the headers of a list that the app has replaced.
  return (method, path) => matches(method, path) || (method === 'HEAD' && matches('GET', path))
}

function pathPattern({ route }: AppRoute): string {
  return segmentsOf(route).map((segment) => {
    // Nitro's `**` also matches the folder itself, unless it has a name.
    if (segment.startsWith('**')) return segment === '**' ? '(?:/[^?]*)?' : '/[^?]+'
    return isVariable(segment) ? '/[^/?]+' : `/${segment.replace(/[^\w-]/g, '\\$&')}`
  }).join('')
}

import type { Problem, Violation } from '../protocol/problem.js'

/** An answer that isn't a success. A request that got no answer throws what `fetch` threw. */
export class HydroError extends Error {
  override name = 'HydroError'
  readonly status: number
  readonly type?: string
  readonly title?: string
  readonly detail?: string
  readonly violations: Violation[]
  /** Each field's first message, by a path such as `books.1.title`. That of the whole record is under `''`. */
  readonly fieldErrors: Record<string, string>

  constructor({ status, type, title, detail, violations = [] }: Problem) {
    super(detail || title || `The server answered ${status}.`)
    this.status = status
    this.type = type
    this.title = title
    this.detail = detail
    this.violations = violations
    this.fieldErrors = fieldErrorsOf(violations)
  }
}

export function fieldErrorsOf(violations: Violation[]): Record<string, string> {
  const messages = new Map<string, string>()
  for (const { propertyPath, message } of violations) {
    const field = propertyPath.slice(1).replaceAll('/', '.').replaceAll('~1', '/').replaceAll('~0', '~')
    if (!messages.has(field)) messages.set(field, message)
  }
  return Object.fromEntries(messages)
}

/** The body may be a proxy's page, or an error of the app's own middleware, so nothing in it is taken for granted. */
export async function errorIn(response: Response): Promise<HydroError> {
  const { type, title, detail, message, violations } = Object(await response.json().catch(() => null))
  const text = (value: unknown) => typeof value === 'string' ? value : undefined
  return new HydroError({
    status: response.status,
    type: text(type),
    title: text(title) ?? response.statusText,
    detail: text(detail) ?? text(message),
    violations: Array.isArray(violations) ? violations.filter(each => text(each?.propertyPath) !== undefined) : [],
  })
}

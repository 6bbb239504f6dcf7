import { isHydroError } from '../../api/errors.js'
import { problemBody } from '../../engine/index.js'
import type { Problem } from '../../protocol/problem.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import { log } from '../values/log.js'

/** What h3's `createError` makes, in version 1 and in version 2. */
interface ServerError {
  statusCode?: number
  statusMessage?: string
  message: string
  unhandled?: boolean
}

/** Answers any error with a problem document. There is no `app` if the error is that it can't be built. */
export function failure(error: unknown, incoming: Incoming, app?: App): Outgoing {
  return renderFailure(error, incoming, (problem) => {
    const body = problemBody(problem, (app?.publicBase(incoming) ?? incoming.base) + incoming.url)
    return { status: problem.status, headers: { 'content-type': 'application/problem+json' }, body }
  })
}

/** An unexpected error is logged, and answered with a 500 that reveals nothing. */
export function renderFailure(error: unknown, incoming: Incoming, render: (problem: Problem) => Outgoing): Outgoing {
  const problem = meantForCaller(error)
  if (!problem || (problem.status >= 500 && (error as Error).cause)) {
    log(`${incoming.method} ${JSON.stringify(pathOf(incoming))} failed`, error)
  }
  const outgoing = render(problem ?? { status: 500 })
  if (outgoing.status === 503) outgoing.headers['retry-after'] = '1'
  const allow = outgoing.status === 405 && (error as { allow?: string }).allow
  if (allow) outgoing.headers.allow = allow
  return outgoing
}

/** Without the query, which may hold secrets. */
function pathOf({ base, url }: Incoming): string {
  return base + url.split('?', 1)[0]
}

function meantForCaller(error: unknown): Problem | undefined {
  if (isHydroError(error) && isErrorStatus(error.status)) {
    const violations = error.violations?.map(({ propertyPath, message, code }) => ({
      propertyPath: text(propertyPath) ?? '',
      message: text(message) ?? '',
      code: text(code) ?? 'custom',
    }))
    return {
      type: text(error.type),
      title: text(error.title),
      status: error.status,
      detail: text(error.detail),
      violations,
    }
  }
  if (!(error instanceof Error) || !('__h3_error__' in error.constructor || error.name === 'HTTPError')) {
    return undefined
  }
  // 500 is what h3 gives any error that it wraps.
  const { statusCode: status, statusMessage, message, unhandled } = error as ServerError
  if (unhandled || !isErrorStatus(status) || status === 500) return undefined
  return { status, title: text(statusMessage), detail: text(message || undefined) }
}

function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) <= 599
}

function text(value: unknown): string | undefined {
  return value == null ? undefined : String(value).toWellFormed()
}

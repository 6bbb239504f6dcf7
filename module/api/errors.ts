import type { Problem, Violation } from '../protocol/problem.js'

export type { Violation }

// A server's bundle can hold several copies of this file, so `instanceof` can't tell these errors from others.
const brand = Symbol.for('hydro.error')

export function isHydroError(error: unknown): error is HydroError {
  return error instanceof Error && brand in error
}

/** An error that is meant for the caller: it is answered as RFC 7807 problem details. */
export class HydroError extends Error {
  override name = 'HydroError'
  /** The problem's `type`. Without one, the status decides it. */
  type?: string
  violations?: Violation[]
  /** Set by `hydro.as()` and `ctx.api`, as by the client: each field's first message, by its dotted path. */
  declare fieldErrors?: Record<string, string>

  constructor(
    readonly status: number,
    readonly title: string,
    readonly detail?: string,
  ) {
    super(detail ?? title)
  }

  get [brand](): true {
    return true
  }
}

export class ValidationError extends HydroError {
  override name = 'ValidationError'
  declare violations: Violation[]

  constructor(
    violations: { propertyPath: string, message: string, code?: string }[],
    detail = 'One or more fields failed validation',
  ) {
    super(422, 'Validation Failed', detail)
    this.violations = violations.map(({ propertyPath, message, code = 'custom' }) => ({
      propertyPath,
      message,
      code,
    }))
  }
}

export class NotFoundError extends HydroError {
  override name = 'NotFoundError'

  constructor(detail?: string) {
    super(404, 'Not Found', detail)
  }
}

export class ConflictError extends HydroError {
  override name = 'ConflictError'

  constructor(detail?: string) {
    super(409, 'Conflict', detail)
  }
}

export class ForbiddenError extends HydroError {
  override name = 'ForbiddenError'

  constructor(detail?: string) {
    super(403, 'Forbidden', detail)
  }
}

export class UnauthorizedError extends HydroError {
  override name = 'UnauthorizedError'

  constructor(detail?: string) {
    super(401, 'Unauthorized', detail)
  }
}

const classes: Record<number, new (detail?: string) => HydroError> = {
  401: UnauthorizedError,
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
}

/** The error, of the most specific class, that stands for a problem. */
export function errorFor({ type, title = 'Error', status, detail, violations }: Problem): HydroError {
  const Class = classes[status]
  const error = violations
    ? new ValidationError(violations, detail)
    : Class
      ? new Class(detail)
      : new HydroError(status, title, detail)
  return Object.assign(error, { type, title })
}

/** Makes an error that only a client will see. Collecting a stack would cost more than the rest of its request. */
export function withoutStack<T extends Error>(make: () => T): T {
  const limit = Error.stackTraceLimit
  // Unlike an assignment, this doesn't throw where the built-in objects are frozen.
  Reflect.set(Error, 'stackTraceLimit', 0)
  try {
    return make()
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit)
  }
}

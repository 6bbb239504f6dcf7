import { createRuntime } from '../runtime/hydro.js'
import type { Hydro } from './hydro.js'
import type { HydroOptions } from './options.js'

export { applyQuery } from './apply-query.js'
export {
  ConflictError,
  ForbiddenError,
  HydroError,
  NotFoundError,
  UnauthorizedError,
  ValidationError,
} from './errors.js'
export { branch, Middleware } from './middleware.js'
export { defineResource } from './resource.js'

export type { Auth, Context, Database, Query, Where } from './context.js'
export type { Violation } from './errors.js'
export type { Filter } from './filter.js'
export type { Handler } from './middleware.js'
export type { Access, CustomOperation, Hooks, Processor, Provider, ResourceDefinition } from './resource.js'
export type { Hydro, HydroOptions }

/** hydro without Nuxt or Nitro. Throws at once if a definition or an option has a mistake. */
export function createHydro(options: HydroOptions = {}): Hydro {
  return createRuntime(options).hydro
}

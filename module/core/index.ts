import { createRuntime } from '../runtime/hydro.js'
import type { Hydro, HydroOptions, Seed } from '../runtime/instance.js'

export { applyQuery } from './apply-query.js'
export {
  ConflictError,
  ForbiddenError,
  HydroError,
  NotFoundError,
  UnauthorizedError,
  ValidationError,
} from '../api/errors.js'
export { branch, Middleware } from '../api/middleware.js'
export { defineMigration } from '../api/migration.js'
export { defineResource } from '../api/resource.js'
export { jsonSchema } from '../schema/index.js'

export type { Auth, Context, Database, HydroTypes, Query, Where } from '../api/context.js'
export type { Violation } from '../api/errors.js'
export type { StoredFile } from '../api/file.js'
export type { Filter } from '../api/filter.js'
export type { Handler } from '../api/middleware.js'
export type { Access, CustomOperation, Hooks, Processor, Provider, ResourceDefinition } from '../api/resource.js'
export type { HydroResources } from '../client/types/registry.js'
export type { Hydro, HydroOptions }

/** Types the default export of `server/hydro/seed.ts`. */
export function defineSeed(seed: Seed): Seed {
  return seed
}

/** hydro without Nuxt or Nitro. Throws at once if a definition or an option has a mistake. */
export function createHydro(options: HydroOptions = {}): Hydro {
  return createRuntime(options).hydro
}

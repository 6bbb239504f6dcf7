/**
 * The typed facade over the Rust engine. This folder is the only place that loads the binding, or turns values into
 * the engine's JSON and back. A problem that the engine finds in a client's input is thrown as a `HydroError`.
 */
export { Engine } from './engine.js'
export type { Content, RepeatedWritePlan } from './engine.js'
export { filterAndSort } from './filter-and-sort.js'
export {
  accessDeniedError,
  asEqualities,
  catalogStatement,
  checkIfMatch,
  checkJsonSchema,
  checkOrigin,
  checkRoles,
  columnTest,
  compileJsonSchema,
  defaultPath,
  entityTag,
  hasRoles,
  isFresh,
  limitExceededError,
  newId,
  nocobaseErrors,
  parseInstant,
  planDownload,
  problemBody,
  rolesOf,
  pull,
  tableNamesStatement,
  unreadableFieldError,
} from './stateless.js'
export type { Tables } from './tables.js'
